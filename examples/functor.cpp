// A user's own objective, on whichever back end the first argument names.
#include <spfw/spfw.h>

#include <iostream>
#include <string_view>

int main(int argc, char** argv) {
  // Schwefel's function of 1,000 variables in [-500, 500].
  spfw::Problem problem(1000, -500, 500);
  problem.minimize([](const auto& x) { return sum(418.982887272433799 - x * sin(sqrt(abs(x)))); });

  spfw::Options options;
  if (argc > 1)
    options.device = std::string_view(argv[1]) == "gpu" ? spfw::Device::kGpu : spfw::Device::kCpu;
  const spfw::Result result = spfw::solve(problem, options);
  std::cout << result.objective << " at x[0] = " << result.x[0] << " on " << result.hardware
            << '\n';
}
