// Works out, once for a whole stack, how its members' values are to be read.
#pragma once

#include <vector>

#include "common/member_job.hpp"

namespace thalweg::detail {

class MemberPattern {
public:
  /// `first` is a member whose shape and indices are valid. Its index arrays are in host memory,
  /// and its values are not read. `stride` is the number of each member's values.
  template <class T>
  MemberPattern(const Matrix<T>& first, Index stride, bool least_squares);

  MemberPattern(const MemberPattern&) = delete;
  MemberPattern& operator=(const MemberPattern&) = delete;

  const MemberShape& shape() const { return shape_; }

private:
  struct Place {
    std::int32_t row;
    std::int32_t column;
    /// The position among the caller's values. It is negative for an entry that only completes the
    /// pattern.
    std::int32_t source;

    friend auto operator<=>(const Place&, const Place&) = default;
  };

  void compress(std::vector<Place> places);

  MemberShape shape_;
  std::vector<std::int32_t> arrays_;
};

}  // namespace thalweg::detail
