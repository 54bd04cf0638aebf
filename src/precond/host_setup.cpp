#include "precond/host_setup.hpp"

#include "matrix/intake.hpp"
#include "precond/amg/nodes.hpp"

namespace thalweg::detail {
namespace {

/// Block Jacobi takes as many whole nodes as fit in this many rows.
constexpr int usual_block_rows = 8;

/// Well above the rounding that a chain of coarse levels gathers.
constexpr double least_double_pivot = 1e-10;
constexpr double least_float_pivot = 1e-5;

}  // namespace

HostSetup::HostSetup(const Recipe& recipe, int threads, bool single_precision)
    : recipe_(recipe),
      setting_{threads, single_precision ? least_float_pivot : least_double_pivot} {}

HostCsr HostSetup::factor(const HostCsr& matrix, BuildReport& report) {
  InverseFactor made;
  if (report.order.kind == Preconditioner::block_jacobi) {
    report.block_size =
        recipe_.block_size.value_or(usual_block_rows - usual_block_rows % detect_node_size(matrix));
    made = invert_blocks(matrix, report.block_size, setting_);
  } else {
    forget_if_pattern_differs(matrix);
    report.reused_analysis = fsai_factor_.has_value();
    made = approximate_inverse(matrix, fsai_factor_ ? &*fsai_factor_ : nullptr, setting_);
    if (!fsai_factor_) {
      fsai_factor_ = made.rows;
    }
  }
  report.stored = report.work = 2 * made.rows.entries();
  report.repairs = made.repairs;
  return made.rows;
}

Coarsening HostSetup::coarsening(HostCsr matrix, BuildReport& report) {
  forget_if_pattern_differs(matrix);
  report.reused_analysis = multigrid_.node_size != 0;
  if (!report.reused_analysis) {
    multigrid_.node_size = recipe_.block_size ? *recipe_.block_size : detect_node_size(matrix);
  }
  report.block_size = multigrid_.node_size;

  TallMatrix near_null_space;
  if (const std::vector<double>& given = recipe_.near_null_space; given.empty()) {
    near_null_space = translations(matrix.rows, multigrid_.node_size);
  } else {
    const auto items = std::make_shared<const cpu::Buffer<double>>(std::ssize(given));
    std::ranges::copy(given, items->data());
    near_null_space = {static_cast<int>(items->size() / matrix.rows), items};
  }
  return {std::move(matrix),
          std::move(near_null_space),
          multigrid_,
          {setting_.team, setting_.least_pivot, report.order.cautious}};
}

void HostSetup::forget_analysis() {
  fsai_factor_.reset();
  multigrid_ = {};
}

void HostSetup::forget_if_pattern_differs(const HostCsr& matrix) {
  const CsrPattern pattern(
      Csr<double>{matrix.rows, matrix.columns, matrix.offsets, {matrix.indices, matrix.entries()}});
  const std::uint64_t fingerprint = lower_pattern_fingerprint(pattern, threads_for(matrix));
  if (std::exchange(fingerprint_, fingerprint) != fingerprint) {
    forget_analysis();
  }
}

}  // namespace thalweg::detail
