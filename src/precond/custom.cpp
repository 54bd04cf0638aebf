// The caller's own preconditioner, which is given as a matrix in any form.
#include "precond/preconditioner.hpp"

namespace thalweg::detail {
namespace {

class Custom final : public AbstractPreconditioner {
public:
  void set_up(SetupContext& context) override { matrix_ = context.custom.value_or(LoadedMatrix{}); }
  void apply(const Vector& r, Vector& z) override { matrix_.apply(r, z); }
  void release() override { matrix_ = {}; }
  const LoadedMatrix* as_matrix() const override { return &matrix_; }

private:
  LoadedMatrix matrix_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::custom>() {
  return std::make_unique<Custom>();
}

}  // namespace thalweg::detail
