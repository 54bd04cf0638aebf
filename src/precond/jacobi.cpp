// The Jacobi preconditioner: the inverse of the matrix's diagonal.
#include "precond/preconditioner.hpp"

namespace thalweg::detail {
namespace {

class Jacobi final : public AbstractPreconditioner {
public:
  void set_up(SetupContext& context) override {
    space_ = &context.storage;
    inverse_ = space_->reciprocals(context.matrix.diagonal(), context.space);
  }

  void apply(const Vector& r, Vector& z) override { space_->multiply(inverse_, r, z); }
  void release() override { inverse_ = {}; }
  Vector as_diagonal() const override { return inverse_; }

private:
  Space* space_ = nullptr;
  Vector inverse_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::jacobi>() {
  return std::make_unique<Jacobi>();
}

}  // namespace thalweg::detail
