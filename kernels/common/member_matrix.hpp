// The matrix of one member of a batch, or of one in each SIMD lane, in working memory.
#pragma once

#include "base/compensated.hpp"
#include "common/member_triangle.hpp"

namespace thalweg::detail {

template <class Team, class T>
class MemberMatrix {
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  static constexpr int lanes = Team::lanes;
  static constexpr int width = Team::width;

public:
  /// Padding in `values` must be zero.
  THALWEG_HOST_DEVICE MemberMatrix(const MemberShape& shape, const MemberLayout& layout, T* values)
      : shape_(shape),
        pitch_(layout.pitch),
        items_(static_cast<int>(layout.matrix / width)),
        values_(values),
        bands_(values + layout.bands * lanes),
        triangle_(shape, values, values + layout.factor * lanes) {}

  /// Copies the matrices in. source(l) must return the caller's values for lane l. A long copy
  /// calls between() now and then.
  template <class Source, class Between>
  THALWEG_HOST_DEVICE void load(const Source& source, const Between& between) {
    const T* given[lanes];
    for (int l = 0; l < lanes; ++l) {
      given[l] = source(l);
    }
    if constexpr (lanes > 1) {
      if (shape_.keeps_triangle) {
        return triangle_.load(given, between);
      }
    }
    const auto value = [&](Index k) { return Team::gather([&](int l) { return given[l][k]; }); };
    if (shape_.dense) {
      load_dense(given, value);
      return;
    }
    T* const target = values_;
    const std::int32_t* const offsets = pattern(shape_.at.source_offsets);
    const std::int32_t* const sources = pattern(shape_.at.sources);
    if (shape_.is_one_to_one) {
      Team::each(shape_.entries, [&](Index k) { Team::scalar(target, k) = value(sources[k]); });
    } else {
      Team::each(shape_.entries, [&](int k) {
        Scalar sum{};
        for (int s = offsets[k]; s < offsets[k + 1]; ++s) {
          sum += value(sources[s]);
        }
        Team::scalar(target, k) = sum;
      });
    }
    if (has_bands()) {
      fill_bands();
    }
  }

  /// Returns the sum of the entries' magnitudes, and the sum of the entries. The first bounds the
  /// norm, and is finite only if all the entries are.
  THALWEG_HOST_DEVICE Both<Scalar> sums() const {
    if constexpr (lanes > 1) {
      if (shape_.keeps_triangle) {
        return triangle_.sums();
      }
    }
    return TeamArithmetic<Team, T>::totals(items_, [&](int k) {
      const Item entries = Team::item(values_, k);
      return Both<Item>{magnitude(entries), entries};
    });
  }

  THALWEG_HOST_DEVICE void scale(Scalar factor) {
    Team::each(items_, [&](int k) { Team::item(values_, k) *= factor; });
  }

  /// Returns a measure of asymmetry, which is zero if the matrix equals its transpose exactly.
  THALWEG_HOST_DEVICE Scalar asymmetry() const {
    if constexpr (lanes > 1) {
      if (shape_.keeps_triangle) {
        return triangle_.asymmetry();
      }
    }
    if constexpr (width > 1) {
      if (shape_.dense && shape_.rows % width == 0) {
        return Team::fold(
            Team::sum(shape_.rows, [&](int i) { return Both<Item>{gaps_in_line(i), {}}; }).first);
      }
    }
    const auto gaps_in_row = [&](int i) {
      Scalar gaps{};
      for_each_pair(
          i, [&](int /*j*/, Index own, Index mirror) { gaps += magnitude(at(own) - at(mirror)); });
      return Both<Scalar>{gaps, {}};
    };
    return Team::sum(shape_.rows, gaps_in_row).first;
  }

  /// Whether one lane's matrix is symmetric up to rounding, by the test that solve() uses.
  THALWEG_HOST_DEVICE bool is_symmetric(int lane) const {
    if constexpr (lanes > 1) {
      if (shape_.keeps_triangle) {
        return triangle_.is_symmetric(lane);
      }
    }
    const auto value = [&](Index position) { return values_[position * lanes + lane]; };
    return Team::sum(shape_.rows, [&](int i) {
             T count = 0;
             for_each_pair(i, [&](int j, Index own, Index mirror) {
               count += are_too_far_apart(value(own), value(mirror), value(diagonal_position(i)),
                                          value(diagonal_position(j)), symmetry_tolerance<T>)
                            ? 1
                            : 0;
             });
             return Both<T>{count, 0};
           }).first == 0;
  }

  /// Returns diagonal entry j of A, or for least squares that of A'A.
  THALWEG_HOST_DEVICE Scalar diagonal(int j) const {
    if (!shape_.least_squares) {
      return at(diagonal_position(j));
    }
    const std::int32_t* const offsets = pattern(shape_.at.column_offsets);
    Scalar square{};
    for (int k = shape_.dense ? 0 : offsets[j]; k < (shape_.dense ? shape_.rows : offsets[j + 1]);
         ++k) {
      const Scalar entry =
          at(shape_.dense ? dense_position(k, j) : pattern(shape_.at.positions)[k]);
      square += entry * entry;
    }
    return square;
  }

  /// Sets y = A x, or y = A'x. With `Absolute`, A's entries are replaced by their magnitudes.
  template <bool Absolute = false>
  THALWEG_HOST_DEVICE void multiply(bool transposed, const T* x, T* y) const {
    if constexpr (lanes > 1) {
      if (shape_.keeps_triangle) {
        return triangle_.template multiply<Absolute>(x, y);
      }
    }
    if (has_bands()) {
      in_blocks([&]<int Count>(int first) { multiply_bands<Count, Absolute>(first, x, y); });
    } else if (!shape_.dense) {
      multiply_sparse<Absolute>(transposed, x, y);
    } else if (transposed == shape_.lines_are_rows) {
      combine_lines<Absolute>(x, y);
    } else {
      Team::each(shape_.lines(),
                 [&](int line) { Team::scalar(y, line) = dot_alone<Absolute>(line_at(line), x); });
    }
  }

  /// Sets y = A x for a linear system, and returns x'y.
  THALWEG_HOST_DEVICE Scalar multiply_and_dot(const T* x, T* y) const {
    if (shape_.dense) {
      combine_lines(x, y);
      return dot(x, y);
    }
    if (has_bands()) {
      in_blocks([&]<int Count>(int first) { multiply_bands<Count>(first, x, y); });
      return dot(x, y);
    }
    const T* const values = values_;
    const std::int32_t* const offsets = pattern(shape_.at.row_offsets);
    const std::int32_t* const indices = pattern(shape_.at.column_indices);
    return Team::sum(shape_.rows,
                     [=](int i) {
                       Scalar sum{};
                       for (Index k = offsets[i]; k < offsets[i + 1]; ++k) {
                         sum += Team::scalar(values, k) * Team::scalar(x, indices[k]);
                       }
                       Team::scalar(y, i) = sum;
                       return Both<Scalar>{sum * Team::scalar(x, i), {}};
                     })
        .first;
  }

  /// Sets r = b - A x, summed in twice double precision, in the lanes that are wanted.
  THALWEG_HOST_DEVICE void exact_residual(const T* b, const T* x, T* r,
                                          const bool* is_wanted) const {
    Team::each(shape_.rows, [&](int i) {
      double high[lanes] = {};
      double low[lanes] = {};
      for_each_in_row(i, shape_.columns, [&](Index j, Index position) {
        for (int l = 0; l < lanes; ++l) {
          add_product_exactly(high[l], low[l], values_[position * lanes + l], x[j * lanes + l]);
        }
      });
      for (int l = 0; l < lanes; ++l) {
        if (const Index k = Index{i} * lanes + l; is_wanted[l]) {
          r[k] = static_cast<T>(subtract_from(b[k], high[l], low[l]));
        }
      }
    });
  }

  /// Calls visit(j, position) for each entry of row i that is left of the column `end`.
  template <class Visit>
  THALWEG_HOST_DEVICE void for_each_in_row(int i, int end, const Visit& visit) const {
    if (shape_.dense) {
      for (int j = 0; j < end; ++j) {
        visit(j, dense_position(i, j));
      }
      return;
    }
    const std::int32_t* const offsets = pattern(shape_.at.row_offsets);
    for (int k = offsets[i]; k < offsets[i + 1] && pattern(shape_.at.column_indices)[k] < end;
         ++k) {
      visit(pattern(shape_.at.column_indices)[k], k);
    }
  }

  THALWEG_HOST_DEVICE Scalar at(Index position) const { return Team::scalar(values_, position); }

private:
  template <bool Absolute, class Number>
  THALWEG_HOST_DEVICE static Number taken(Number entry) {
    return Absolute ? magnitude(entry) : entry;
  }

  THALWEG_HOST_DEVICE const std::int32_t* pattern(Index start) const {
    return shape_.pattern + start;
  }
  THALWEG_HOST_DEVICE T* line_at(int line) const { return values_ + Index{line} * pitch_ * lanes; }

  THALWEG_HOST_DEVICE Index dense_position(int i, int j) const {
    if (lanes > 1 && shape_.keeps_triangle) {
      return MemberTriangle<Team, T>::position(i, j);
    }
    return shape_.lines_are_rows ? Index{i} * pitch_ + j : Index{j} * pitch_ + i;
  }

  THALWEG_HOST_DEVICE Index diagonal_position(int i) const {
    return shape_.dense ? dense_position(i, i) : pattern(shape_.at.diagonal)[i];
  }

  /// Sums |A - A'| over line i, up to the Item that holds the diagonal. The matrix must be dense,
  /// and its lines a whole number of Items.
  THALWEG_HOST_DEVICE Item gaps_in_line(int i) const {
    Item gaps{};
    for (int k = 0; k * width < i; ++k) {
      Item mirror{};
      for (int l = 0; l < width; ++l) {
        mirror[l] = line_at(k * width + l)[i];
      }
      gaps += magnitude(Item{Team::item(line_at(i), k) - mirror});
    }
    return gaps;
  }

  /// Calls visit(j, position of (i, j), position of (j, i)) for each entry left of the diagonal in
  /// row i.
  template <class Visit>
  THALWEG_HOST_DEVICE void for_each_pair(int i, const Visit& visit) const {
    if (shape_.dense) {
      for (int j = 0; j < i; ++j) {
        visit(j, Index{i} * pitch_ + j, Index{j} * pitch_ + i);
      }
      return;
    }
    for (int k = pattern(shape_.at.row_offsets)[i]; k < pattern(shape_.at.diagonal)[i]; ++k) {
      visit(pattern(shape_.at.column_indices)[k], k, pattern(shape_.at.positions)[k]);
    }
  }

  template <class Value>
  THALWEG_HOST_DEVICE void load_dense(const T* const* given, const Value& value) {
    const Index pitch = shape_.source_pitch;
    const int length = shape_.line_length();
    const bool lower = shape_.stored == Triangle::lower;
    for (int line = 0; line < shape_.lines(); ++line) {
      T* const target = line_at(line);
      if (shape_.stored == Triangle::full) {
        TeamArithmetic<Team, T>::load_vector(given, line * pitch, length, target);
        continue;
      }
      Team::each(length, [&](Index k) {
        Team::scalar(target, k) = value((k <= line) == lower ? line * pitch + k : k * pitch + line);
      });
    }
  }

  THALWEG_HOST_DEVICE bool has_bands() const { return width > 1 && shape_.bands > 0; }

  THALWEG_HOST_DEVICE void fill_bands() {
    const std::int32_t* const band = pattern(shape_.at.band_of_entry);
    const std::int32_t* const columns = pattern(shape_.at.column_indices);
    const std::int32_t* const offsets = pattern(shape_.at.band_offsets);
    Team::each(shape_.entries, [=, bands = bands_, values = values_, pitch = Index{pitch_}](int k) {
      bands[band[k] * pitch + columns[k] - offsets[band[k]]] = values[k];
    });
  }

  /// Computes `Count` Items of y from the DIA copy. Where a diagonal runs off the matrix it holds
  /// zeros, which multiply whatever lies before and after x in working memory.
  template <int Count, bool Absolute = false>
  THALWEG_HOST_DEVICE void multiply_bands(int first, const T* x, T* y) const {
    const std::int32_t* const offsets = pattern(shape_.at.band_offsets);
    Item sums[Count];
    for (int k = 0; k < Count; ++k) {
      sums[k] = taken<Absolute, Item>(Team::item(bands_, first + k)) *
                Team::item(x + offsets[0], first + k);
    }
    for (int band = 1; band < shape_.bands; ++band) {
      const T* const entries = bands_ + Index{band} * pitch_ + Index{first} * width;
      const T* const items = x + offsets[band] + Index{first} * width;
      for (int k = 0; k < Count; ++k) {
        sums[k] = Team::multiply_add(taken<Absolute, Item>(Team::item(entries, k)),
                                     Team::item(items, k), sums[k]);
      }
    }
    store_block<Count>(first, sums, y);
  }

  template <bool Absolute>
  THALWEG_HOST_DEVICE void multiply_sparse(bool transposed, const T* x, T* y) const {
    const T* const values = values_;
    const std::int32_t* const offsets =
        pattern(transposed ? shape_.at.column_offsets : shape_.at.row_offsets);
    const std::int32_t* const indices =
        pattern(transposed ? shape_.at.row_indices : shape_.at.column_indices);
    const std::int32_t* const positions = pattern(shape_.at.positions);
    Team::each(transposed ? shape_.columns : shape_.rows, [=](int i) {
      Scalar sum{};
      for (Index k = offsets[i]; k < offsets[i + 1]; ++k) {
        sum += taken<Absolute, Scalar>(Team::scalar(values, transposed ? positions[k] : k)) *
               Team::scalar(x, indices[k]);
      }
      Team::scalar(y, i) = sum;
    });
  }

  /// Returns the dot product of two vectors as long as a line.
  template <bool Absolute = false>
  THALWEG_HOST_DEVICE Scalar dot(const T* x, const T* y) const {
    return Team::fold(Team::sum(pitch_ / width, [=](int k) {
                        return Both<Item>{
                            taken<Absolute, Item>(Team::item(x, k)) * Team::item(y, k), {}};
                      }).first);
  }

  /// Returns the same dot product as dot(), computed by one thread of the team.
  template <bool Absolute>
  THALWEG_HOST_DEVICE Scalar dot_alone(const T* x, const T* y) const {
    if constexpr (width > 1) {
      return dot<Absolute>(x, y);
    } else {
      Item sum{};
      for (int k = 0; k < pitch_; ++k) {
        sum += taken<Absolute, Item>(Team::item(x, k)) * Team::item(y, k);
      }
      return sum;
    }
  }

  /// Calls body<Count>(first) for runs of a line's items that fit the registers.
  template <class Body>
  THALWEG_HOST_DEVICE void in_blocks(const Body& body) const {
    const int items = pitch_ / width;
    if constexpr (Team::block == 1) {
      Team::each(items, [&](int k) { body.template operator()<1>(k); });
    } else {
      int first = 0;
      for (; first + Team::block <= items; first += Team::block) {
        body.template operator()<Team::block>(first);
      }
      for (; first + 2 <= items; first += 2) {
        body.template operator()<2>(first);
      }
      if (first < items) {
        body.template operator()<1>(first);
      }
    }
  }

  /// Sets y to the sum of the lines, each multiplied by its item of x.
  template <bool Absolute = false>
  THALWEG_HOST_DEVICE void combine_lines(const T* x, T* y) const {
    in_blocks([&]<int Count>(int first) { combine_block<Count, Absolute>(first, x, y); });
  }

  template <int Count>
  THALWEG_HOST_DEVICE static void store_block(int first, const Item* sums, T* y) {
    for (int k = 0; k < Count; ++k) {
      Team::item(y, first + k) = sums[k];
    }
  }

  template <int Count, bool Absolute>
  THALWEG_HOST_DEVICE void combine_block(int first, const T* x, T* y) const {
    const T* entries = values_ + Index{first} * width * lanes;
    const int lines = shape_.lines();
    Item sums[Count];
    for (int k = 0; k < Count; ++k) {
      sums[k] =
          lines > 0 ? taken<Absolute, Item>(Team::item(entries, k)) * Team::scalar(x, 0) : Item{};
    }
    for (int line = 1; line < lines; ++line) {
      entries += Index{pitch_} * lanes;
      const Item multiple = Team::scalar(x, line) - Item{};
      for (int k = 0; k < Count; ++k) {
        sums[k] =
            Team::multiply_add(taken<Absolute, Item>(Team::item(entries, k)), multiple, sums[k]);
      }
    }
    store_block<Count>(first, sums, y);
  }

  const MemberShape& shape_;
  int pitch_;
  int items_;
  T* values_;
  T* bands_;
  /// It borrows the factor's memory while it loads.
  MemberTriangle<Team, T> triangle_;
};

}  // namespace thalweg::detail
