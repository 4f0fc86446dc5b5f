#include "cpu/simd/any_form.h"

namespace spfw::detail::simd {
namespace {

template <class Form>
class WrappedForm final : public AnyForm {
 public:
  explicit WrappedForm(const Form& form) : AnyForm(form.sums(), form.columns()), form_(form) {}

  double outer(const double* sums) const override { return form_.outer(sums); }
  Wide outer(const Wide* sums) const override { return form_.outer(sums); }
  void outer_gradient(const double* sums, double* weights) const override {
    form_.outer_gradient(sums, weights);
  }
  void outer_gradient(const Wide* sums, Wide* weights) const override {
    form_.outer_gradient(sums, weights);
  }

 private:
  void values(const Wide* data, const Wide& x, WideTerms& out) const override {
    form_.template terms<0>(data, x, out);
  }
  void slopes(const Wide* data, const Wide& x, WideTerms& out) const override {
    form_.template terms<1>(data, x, out);
  }
  void curvatures(const Wide* data, const Wide& x, WideTerms& out) const override {
    form_.template terms<2>(data, x, out);
  }

  Form form_;
};

}  // namespace

std::unique_ptr<AnyForm> make_any_form(const Task& task) {
  return with_host_form(task, [](const auto& form) -> std::unique_ptr<AnyForm> {
    return std::make_unique<WrappedForm<std::decay_t<decltype(form)>>>(form);
  });
}

}  // namespace spfw::detail::simd
