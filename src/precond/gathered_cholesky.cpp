#include "precond/gathered_cholesky.hpp"

#include <array>

namespace thalweg::detail {
namespace {

/// Gives every rank the root's size and counts. The other ranks have zeros.
void share(const Space& space, SparseCholesky::Report& report, bool is_root) {
  FactorSize& size = report.size;
  std::array numbers{size.rows,
                     size.matrix_entries,
                     size.entries,
                     size.flops,
                     is_root && size.may_dissect ? 1.0 : 0.0,
                     static_cast<double>(report.failures),
                     report.reused_analysis ? 1.0 : 0.0};
  space.add_shares(numbers);
  report = {{numbers[0], numbers[1], numbers[2], numbers[3], numbers[4] > 0},
            static_cast<Index>(numbers[5]),
            numbers[6] > 0};
}

}  // namespace

CsrMatrix GatheredCholesky::gather(const Space& space, const RankRows& matrix) {
  const Partition* const partition = space.partition().get();
  int root = 0;
  for (int rank = 0; partition != nullptr && rank < partition->comm->count(); ++rank) {
    root = partition->size_of(rank) > partition->size_of(root) ? rank : root;
  }
  is_root_ = partition == nullptr || partition->comm->rank() == root;
  if (partition == nullptr || partition->owners() == 1) {
    to_root_ = from_root_ = std::nullopt;
    return matrix.rows;
  }
  to_root_ = halo_to_root(*partition, root);
  from_root_ = to_root_->reversed();
  return gather_rows(partition, root, matrix.rows, matrix.columns.get());
}

std::optional<FactorSize> GatheredCholesky::analyse(const Space& space, const RankRows& matrix) {
  const FactorSize unfilled{static_cast<double>(space.whole_size()),
                            space.total_of(static_cast<double>(matrix.rows.entries))};
  if (space.total_of(may_factorize(unfilled.bytes()) ? 0 : 1) > 0) {
    return std::nullopt;
  }
  const CsrMatrix whole = gather(space, matrix);
  SparseCholesky::Report report;
  if (is_root_) {
    report.size = factor_.analyse_within_memory(whole).value_or(FactorSize{});
  }
  share(space, report, is_root_);
  return report.size.rows > 0 ? std::optional(report.size) : std::nullopt;
}

SparseCholesky::Report GatheredCholesky::factorize(Space& space, const RankRows& matrix,
                                                   const ShiftPolicy& policy) {
  const CsrMatrix whole = gather(space, matrix);
  SparseCholesky::Report report;
  if (is_root_) {
    report = factor_.factorize(whole, policy);
  }
  share(space, report, is_root_);
  space_ = &space;
  space.go_step_by_step();
  return report;
}

template <class T>
void GatheredCholesky::apply_in(const Vector& r, Vector& z, Index pitch) {
  Space& space = *space_;
  const Index rows = is_root_ ? space.whole_size() : space.size();
  const Index own_bytes = space.size() * pitch * Index{sizeof(T)};
  staged_.make_size(rows * pitch);
  T* const all = reinterpret_cast<T*>(staged_.data());
  T* const own = all + (is_root_ ? space.first_item() * pitch : 0);
  const auto exchange = [&](const std::optional<Halo>& halo) {
    if (halo) {
      space.partition()->comm->exchange(*halo, all, all, pitch * Index{sizeof(T)});
    }
  };
  if (own_bytes > 0) {
    space.download_bytes(r.data(), own, own_bytes);
  }
  exchange(to_root_);
  if (is_root_ && std::is_same_v<T, double> && pitch == 1) {
    factor_.solve(Inverse::of_matrix, staged_);
  } else if (is_root_) {
    columns_.make_size(rows * pitch);
    const auto for_each_item = [&](const auto& visit) {
      for (Index i = 0; i < rows; ++i) {
        for (Index c = 0; c < pitch; ++c) {
          visit(all[i * pitch + c], columns_[c * rows + i]);
        }
      }
    };
    for_each_item([](const T& staged, double& item) { item = staged; });
    factor_.solve(Inverse::of_matrix, columns_);
    for_each_item([](T& staged, const double& item) { staged = static_cast<T>(item); });
  }
  exchange(from_root_);
  if (own_bytes > 0) {
    space.upload_bytes(own, z.data(), own_bytes);
  }
}

void GatheredCholesky::apply(const Vector& r, Vector& z, Index pitch) {
  if (space_->is_single()) {
    apply_in<float>(r, z, pitch);
  } else {
    apply_in<double>(r, z, pitch);
  }
}

void GatheredCholesky::release() {
  factor_.release();
  staged_ = {};
  columns_ = {};
}

}  // namespace thalweg::detail
