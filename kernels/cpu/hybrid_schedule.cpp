#include "cpu/hybrid_schedule.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

Index cost_of(const RowGroup& row_group) {
  return row_group.size.values + 2 * row_group.rows.size();
}

/// Cuts the row groups into ranges of about equal cost, counting what each must read beyond its
/// end.
class Partitioner {
public:
  explicit Partitioner(const HybridLayout& layout)
      : layout_(layout), writers_(layout.row_groups.size()) {
    for (std::size_t p = 0; p < layout.row_groups.size(); ++p) {
      total_cost_ += cost_of(layout.row_groups[p]) + outlier_cost(static_cast<Index>(p));
      for (const int target : layout.targets[p]) {
        writers_[target].push_back(static_cast<int>(p));
      }
    }
  }

  Index total_cost() const { return total_cost_; }

  /// Returns the least possible cost of the busiest part, to within about 1%.
  Index least_peak_cost(int parts) const {
    Index low = total_cost_ / parts;
    Index high = total_cost_;
    while (high - low > high / 128 + 1) {
      const Index middle = low + (high - low) / 2;
      (cut(parts, middle).back().end == std::ssize(writers_) ? high : low) = middle;
    }
    return high;
  }

  /// Gives each part in turn as many row groups as `peak_cost` allows. Some may be left over.
  std::vector<Range> cut(int parts, Index peak_cost) const {
    std::vector<Range> ranges(parts);
    std::vector<int> read_by(writers_.size(), -1);
    Index next = 0;
    for (int part = 0; part < parts; ++part) {
      Index cost = 0;
      const auto read = [&](Index row_group) {
        if (read_by[row_group] != part) {
          read_by[row_group] = part;
          cost += cost_of(layout_.row_groups[row_group]);
        }
      };
      ranges[part].first = next;
      for (; next < std::ssize(writers_); ++next) {
        read(next);
        cost += outlier_cost(next);
        std::ranges::for_each(writers_[next], read);
        if (cost > peak_cost) {
          break;
        }
      }
      ranges[part].end = next;
    }
    return ranges;
  }

  ThreadSchedule schedule(Range own) const {
    if (own.size() == 0) {
      return {};
    }
    std::vector<int> finished(own.size());
    std::iota(finished.begin(), finished.end(), static_cast<int>(own.first));
    std::ranges::stable_sort(finished, {}, [&](int p) { return last_writer(p); });

    ThreadSchedule result;
    result.rows = {layout_.row_groups[own.first].rows.first,
                   layout_.row_groups[own.end - 1].rows.end};
    const auto owned = [&](int row_group) { return own.contains(row_group); };
    auto next = finished.begin();
    for (int p = static_cast<int>(own.first); next != finished.end(); ++p) {
      const std::vector<int>& targets = layout_.targets[p];
      if (owned(p) && std::ranges::all_of(targets, owned)) {
        result.tasks.push_back({p, Task::Kind::sweep});
      } else if (owned(p) || std::ranges::any_of(targets, owned)) {
        result.tasks.push_back({p, Task::Kind::clipped_sweep});
      }
      for (; next != finished.end() && last_writer(*next) == p; ++next) {
        result.tasks.push_back({*next, Task::Kind::measure});
      }
    }
    return result;
  }

private:
  Index outlier_cost(Index row_group) const {
    return std::ssize(layout_.outliers.columns_in(row_group));
  }

  int last_writer(int row_group) const {
    return writers_[row_group].empty() ? row_group : writers_[row_group].back();
  }

  const HybridLayout& layout_;
  /// For each row group, the later ones that add to its rows, ascending.
  std::vector<std::vector<int>> writers_;
  Index total_cost_ = 0;
};

/// For each row group, whether its items of x are read by another thread or by an earlier row
/// group.
std::vector<bool> find_early(const HybridLayout& layout,
                             const std::vector<ThreadSchedule>& schedules) {
  std::vector<bool> is_early(layout.row_groups.size());
  for (const ThreadSchedule& schedule : schedules) {
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::measure) {
        continue;
      }
      const Range rows = layout.row_groups[task.row_group].rows;
      const Range in_turn{schedule.rows.first, std::min(schedule.rows.end, rows.end)};
      const auto read = [&](Index row) {
        if (!in_turn.contains(row)) {
          is_early[row / layout.group_height] = true;
        }
      };
      read(rows.first);
      for (const int target : layout.targets[task.row_group]) {
        read(layout.row_groups[target].rows.first);
      }
      if (schedule.rows.contains(rows.first)) {
        std::ranges::for_each(layout.outliers.columns_in(task.row_group), read);
      }
    }
  }
  return is_early;
}

void add_forming(const HybridLayout& layout, const std::vector<bool>& is_early,
                 ThreadSchedule& schedule) {
  Index last_sweep = 0;
  for (const Task task : std::exchange(schedule.tasks, {})) {
    if (task.kind != Task::Kind::measure &&
        schedule.rows.contains(layout.row_groups[task.row_group].rows.first)) {
      if (is_early[task.row_group]) {
        schedule.formed_early.push_back(task.row_group);
      } else {
        schedule.tasks.insert(schedule.tasks.begin() + last_sweep,
                              {task.row_group, Task::Kind::form});
      }
    }
    last_sweep = task.kind == Task::Kind::measure ? last_sweep : std::ssize(schedule.tasks);
    schedule.tasks.push_back(task);
  }
}

}  // namespace

std::vector<ThreadSchedule> schedule_row_groups(const HybridLayout& layout, int threads) {
  const Partitioner partitioner(layout);
  std::vector<ThreadSchedule> schedules;
  for (const Range own : partitioner.cut(threads, partitioner.least_peak_cost(threads))) {
    schedules.push_back(partitioner.schedule(own));
  }
  const std::vector<bool> is_early = find_early(layout, schedules);
  for (ThreadSchedule& schedule : schedules) {
    add_forming(layout, is_early, schedule);
  }
  return schedules;
}

bool is_scattered(const HybridLayout& layout) {
  const Partitioner partitioner(layout);
  const Index total = partitioner.total_cost();
  // This is the share of the serial work that the busiest of so many threads would do.
  const auto peak_share = [&](int threads) {
    return static_cast<double>(partitioner.least_peak_cost(threads)) / static_cast<double>(total);
  };
  // The numbers of threads are fixed, since the choice changes the order of the sums.
  return total >= tuning::work_per_thread && (peak_share(8) > 0.75 || peak_share(2) > 0.8);
}

}  // namespace thalweg::detail::cpu
