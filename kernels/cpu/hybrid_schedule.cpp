#include "cpu/hybrid_schedule.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

Index cost_of(const Panel& panel) { return panel.size.values + 2 * panel.rows.size(); }

/// Cuts the panels into ranges of about equal cost, counting what each must read beyond its end.
class Partitioner {
public:
  explicit Partitioner(const PanelLayout& layout)
      : layout_(layout), writers_(layout.panels.size()) {
    for (std::size_t p = 0; p < layout.panels.size(); ++p) {
      total_cost_ += cost_of(layout.panels[p]) + stray_cost(static_cast<Index>(p));
      for (const int target : layout.targets[p]) {
        writers_[target].push_back(static_cast<int>(p));
      }
    }
  }

  Index total_cost() const { return total_cost_; }

  /// The least cost of the busiest part, to about 1%.
  Index least_peak_cost(int parts) const {
    Index low = total_cost_ / parts;
    Index high = total_cost_;
    while (high - low > high / 128 + 1) {
      const Index middle = low + (high - low) / 2;
      (cut(parts, middle).back().end == std::ssize(writers_) ? high : low) = middle;
    }
    return high;
  }

  /// Gives each part in turn as many panels as `peak_cost` allows. Some may be left over.
  std::vector<Range> cut(int parts, Index peak_cost) const {
    std::vector<Range> ranges(parts);
    std::vector<int> read_by(writers_.size(), -1);
    Index next = 0;
    for (int part = 0; part < parts; ++part) {
      Index cost = 0;
      const auto read = [&](Index panel) {
        if (read_by[panel] != part) {
          read_by[panel] = part;
          cost += cost_of(layout_.panels[panel]);
        }
      };
      ranges[part].first = next;
      for (; next < std::ssize(writers_); ++next) {
        read(next);
        cost += stray_cost(next);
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
    result.rows = {layout_.panels[own.first].rows.first, layout_.panels[own.end - 1].rows.end};
    const auto owned = [&](int panel) { return own.contains(panel); };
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
  Index stray_cost(Index panel) const { return std::ssize(layout_.strays.columns_in(panel)); }

  int last_writer(int panel) const {
    return writers_[panel].empty() ? panel : writers_[panel].back();
  }

  const PanelLayout& layout_;
  /// For each panel, the later ones that add to its rows, ascending.
  std::vector<std::vector<int>> writers_;
  Index total_cost_ = 0;
};

/// For each panel, whether its items of x are read by another thread or by an earlier panel.
std::vector<bool> find_early(const PanelLayout& layout,
                             const std::vector<ThreadSchedule>& schedules) {
  std::vector<bool> is_early(layout.panels.size());
  for (const ThreadSchedule& schedule : schedules) {
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::measure) {
        continue;
      }
      const Range rows = layout.panels[task.panel].rows;
      const Range in_turn{schedule.rows.first, std::min(schedule.rows.end, rows.end)};
      const auto read = [&](Index row) {
        if (!in_turn.contains(row)) {
          is_early[row / layout.panel_height] = true;
        }
      };
      read(rows.first);
      for (const int target : layout.targets[task.panel]) {
        read(layout.panels[target].rows.first);
      }
      if (schedule.rows.contains(rows.first)) {
        std::ranges::for_each(layout.strays.columns_in(task.panel), read);
      }
    }
  }
  return is_early;
}

void add_forming(const PanelLayout& layout, const std::vector<bool>& is_early,
                 ThreadSchedule& schedule) {
  Index last_sweep = 0;
  for (const Task task : std::exchange(schedule.tasks, {})) {
    if (task.kind != Task::Kind::measure &&
        schedule.rows.contains(layout.panels[task.panel].rows.first)) {
      if (is_early[task.panel]) {
        schedule.formed_early.push_back(task.panel);
      } else {
        schedule.tasks.insert(schedule.tasks.begin() + last_sweep, {task.panel, Task::Kind::form});
      }
    }
    last_sweep = task.kind == Task::Kind::measure ? last_sweep : std::ssize(schedule.tasks);
    schedule.tasks.push_back(task);
  }
}

}  // namespace

std::vector<ThreadSchedule> schedule_panels(const PanelLayout& layout, int threads) {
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

bool is_scattered(const PanelLayout& layout) {
  // Judged for a fixed number of threads, since the choice changes the order of the sums.
  constexpr int nominal_threads = 8;
  const Partitioner partitioner(layout);
  const bool threaded = partitioner.total_cost() >= tuning::work_per_thread;
  return threaded &&
         4 * partitioner.least_peak_cost(nominal_threads) > 3 * partitioner.total_cost();
}

}  // namespace thalweg::detail::cpu
