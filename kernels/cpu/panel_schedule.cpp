#include "cpu/panel_schedule.hpp"

#include <algorithm>
#include <numeric>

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
      total_cost_ += cost_of(layout.panels[p]);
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
        result.tasks.push_back({*next, Task::Kind::dot});
      }
    }
    return result;
  }

private:
  int last_writer(int panel) const {
    return writers_[panel].empty() ? panel : writers_[panel].back();
  }

  const PanelLayout& layout_;
  /// For each panel, the later ones that add to its rows, ascending.
  std::vector<std::vector<int>> writers_;
  Index total_cost_ = 0;
};

}  // namespace

std::vector<ThreadSchedule> schedule_panels(const PanelLayout& layout, int threads) {
  const Partitioner partitioner(layout);
  std::vector<ThreadSchedule> schedules;
  for (const Range own : partitioner.cut(threads, partitioner.least_peak_cost(threads))) {
    schedules.push_back(partitioner.schedule(own));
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
