// A random quadratic program, and its text in each format.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <random>
#include <string>
#include <vector>

namespace spfw::testing {

struct Program {
  struct Interval {
    double lower, upper;
  };

  int n, m;
  bool maximize;
  double constant;
  std::vector<double> costs;
  std::vector<std::vector<double>> q;  // The objective has q[i][j] x_i x_j for j <= i.
  std::vector<std::vector<double>> a;
  std::vector<Interval> bounds, sides;

  // Quarters, so that the writers' arithmetic is exact.
  explicit Program(unsigned seed) {
    std::mt19937 random(seed);
    const auto number = [&] { return static_cast<double>(random() % 80) / 4 - 9.75; };
    const auto interval = [&](unsigned kinds) {
      const double low = number();
      const Interval choices[] = {
          {low, low}, {low, low + 2.5}, {low, HUGE_VAL}, {-HUGE_VAL, low}, {-HUGE_VAL, HUGE_VAL}};
      return choices[random() % kinds];
    };
    n = 1 + static_cast<int>(random() % 6);
    m = static_cast<int>(random() % 5);
    maximize = random() % 2 == 0;
    constant = number();
    for (int i = 0; i < n; ++i) {
      costs.push_back(number());
      bounds.push_back(interval(5));
      q.emplace_back();
      for (int j = 0; j <= i; ++j) q[i].push_back(number());
    }
    for (int r = 0; r < m; ++r) {
      sides.push_back(interval(4));
      a.emplace_back();
      for (int i = 0; i < n; ++i) a[r].push_back(number());
    }
  }

  [[nodiscard]] double value(const std::vector<double>& x) const {
    double total = constant;
    for (int i = 0; i < n; ++i) total += costs[i] * x[i];
    each_product([&](int i, int j, double factor) { total += factor * x[i] * x[j]; });
    return total;
  }

  template <class Visit>
  void each_product(Visit visit) const {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) visit(i, j, q[i][j]);
    }
  }
};

template <class Line>
std::string lines(int count, Line line) {
  std::string text;
  for (int k = 0; k < count; ++k) text += line(k);
  return text;
}

inline std::string as_ampl(const Program& p) {
  const auto number = [](double v) {
    return std::isinf(v) ? (v > 0 ? "Infinity" : "-Infinity") : fmt::format("{}", v);
  };
  const auto form = [&](const std::vector<double>& c) {
    return lines(p.n, [&](int i) { return fmt::format(" + {}*x{}", c[i], i); });
  };
  std::string text = lines(p.n, [&](int i) {
    return fmt::format("var x{} >= {}, <= {};\n", i, number(p.bounds[i].lower),
                       number(p.bounds[i].upper));
  });
  text +=
      fmt::format("{} f: {}{}", p.maximize ? "maximize" : "minimize", p.constant, form(p.costs));
  p.each_product([&](int i, int j, double v) { text += fmt::format(" + {}*x{}*x{}", v, i, j); });
  return text + ";\n" + lines(p.m, [&](int r) {
           return fmt::format("c{}: {} <= {} <= {};\n", r, number(p.sides[r].lower), form(p.a[r]),
                              number(p.sides[r].upper));
         });
}

inline std::string as_lp(const Program& p) {
  const auto form = [&](const std::vector<double>& c) {
    return lines(p.n, [&](int i) { return fmt::format(" {:+} x{}", c[i], i); });
  };
  std::string text = fmt::format("{}\n obj:{} {:+} + [", p.maximize ? "Maximize" : "MIN",
                                 form(p.costs), p.constant);
  p.each_product([&](int i, int j, double v) {
    text += fmt::format(" {:+} x{} {}\n", 2 * v, i, i == j ? "^ 2" : fmt::format("* x{}", j));
  });
  return text + "] / 2\nSubject To\n" +
         lines(p.m,
               [&](int r) {
                 return fmt::format(" c{}: {} <={} <= {}\n", r, p.sides[r].lower, form(p.a[r]),
                                    p.sides[r].upper);
               }) +
         "Bounds\n" +
         lines(p.n,
               [&](int i) {
                 return fmt::format(" {} <= x{} <= {}\n", p.bounds[i].lower, i, p.bounds[i].upper);
               }) +
         "End\n";
}

// In fixed columns the names hold a blank.
inline std::string as_mps(const Program& p, bool fixed) {
  const auto name = [&](char letter, int k) {
    return fmt::format("{}{}{}", letter, fixed ? " " : "", k);
  };
  const auto line = [&](const char* type, const std::string& first, const std::string& second,
                        double v) {
    return fixed ? fmt::format(" {:<2} {:<8}  {:<8}  {:>12}\n", type, first, second, v)
                 : fmt::format(" {} {} {} {}\n", type, first, second, v);
  };
  const auto is_upper = [&](int r) { return std::isinf(p.sides[r].lower); };
  std::string text =
      fmt::format("NAME\nOBJSENSE\n    {}\nROWS\n N  obj\n", p.maximize ? "MAX" : "MIN");
  text += lines(
      p.m, [&](int r) { return fmt::format(" {}  {}\n", is_upper(r) ? 'L' : 'G', name('c', r)); });
  text += "COLUMNS\n" + lines(p.n, [&](int i) {
            return line("", name('x', i), "obj", p.costs[i]) + lines(p.m, [&](int r) {
                     return line("", name('x', i), name('c', r), p.a[r][i]);
                   });
          });
  text += "RHS\n" + line("", "rhs", "obj", -p.constant);
  text += lines(p.m, [&](int r) {
    return line("", "rhs", name('c', r), is_upper(r) ? p.sides[r].upper : p.sides[r].lower);
  });
  text +=
      "RANGES\n" + lines(p.m, [&](int r) {
        return line("", "rng", name('c', r), std::min(p.sides[r].upper - p.sides[r].lower, 1e30));
      });
  text +=
      "BOUNDS\n" + lines(p.n, [&](int i) {
        const auto [lower, upper] = p.bounds[i];
        return line(std::isinf(lower) ? "MI" : "LO", "b", name('x', i), std::max(lower, -1e30)) +
               line("UP", "b", name('x', i), std::min(upper, 1e30));
      });
  text += fixed ? "QUADOBJ\n" : "QMATRIX\n";
  p.each_product([&](int i, int j, double v) {
    text += line("", name('x', i), name('x', j), i == j ? 2 * v : v);
    if (!fixed && i != j) text += line("", name('x', j), name('x', i), v);
  });
  return text + "ENDATA\n";
}

inline std::string as_qplib(const Program& p) {
  const auto vector = [](int size, auto entry) {
    return fmt::format("0\n{}\n", size) + lines(size, [&](int k) {
             return fmt::format("{} {}\n", k + 1, std::clamp(entry(k), -1e30, 1e30));
           });
  };
  std::string text =
      fmt::format("name\nQCL\n{}\n{} # variables\n{}\n{}\n", p.maximize ? "maximize" : "minimize",
                  p.n, p.m, p.n * (p.n + 1) / 2);
  p.each_product(
      [&](int i, int j, double v) { text += fmt::format("{} {} {}\n", i + 1, j + 1, 2 * v); });
  text += vector(p.n, [&](int i) { return p.costs[i]; }) +
          fmt::format("{}\n{}\n", p.constant, p.n * p.m);
  text += lines(p.n * p.m, [&](int k) {
    return fmt::format("{} {} {}\n", k / p.n + 1, k % p.n + 1, p.a[k / p.n][k % p.n]);
  });
  return text + "1e30\n" + vector(p.m, [&](int r) { return p.sides[r].lower; }) +
         vector(p.m, [&](int r) { return p.sides[r].upper; }) +
         vector(p.n, [&](int i) { return p.bounds[i].lower; }) +
         vector(p.n, [&](int i) { return p.bounds[i].upper; }) + "0\n0\n0\n0\n0\n0\n0\n0\n";
}

inline std::string as_nl(const Program& p, bool binary) {
  std::string text = fmt::format(
      "{}3 1 1 0\n{} {} 1 0 0\n0 1\n0 0\n0 {} 0\n0 0 1 1\n0 0 0 0 0\n{} {}\n0 0\n0 0 0 0 1\n",
      binary ? 'b' : 'g', p.n, p.m, p.n, p.n * p.m, p.n);
  const auto put = [&](const char* key, auto... numbers) {
    text += key;
    ((text += binary ? std::string(reinterpret_cast<const char*>(&numbers), sizeof numbers)
                     : fmt::format("{} ", numbers)),
     ...);
    if (!binary) text += '\n';
  };
  put("V", p.n, 1, 0);  // A defined variable: x_0 + 0.
  put("", 0, 1.0);
  put("n", 0.0);
  for (int r = 0; r < p.m; ++r) put("C", r), put("n", 0.0);
  put("O", 0, p.maximize ? 1 : 0);
  put("o", 54);
  put("", 1 + p.n * (p.n + 1) / 2);
  put("n", p.constant);
  p.each_product([&](int i, int j, double v) {
    put("o", 2), put("n", v), put("o", 2), put("v", i), put("v", j == 0 ? p.n : j);
  });
  for (const auto* intervals : {&p.sides, &p.bounds}) {
    put(intervals == &p.sides ? "r" : "b");
    for (const auto [lower, upper] : *intervals) {
      if (std::isinf(lower)) std::isinf(upper) ? put("3") : put("1", upper);
      if (!std::isinf(lower))
        std::isinf(upper) ? put("2", lower)
                          : (lower == upper ? put("4", lower) : put("0", lower, upper));
    }
  }
  for (int r = 0; r <= p.m; ++r) {
    put(r < p.m ? "J" : "G", r < p.m ? r : 0, p.n);
    for (int i = 0; i < p.n; ++i) put("", i, r < p.m ? p.a[r][i] : p.costs[i]);
  }
  return text;
}

}  // namespace spfw::testing
