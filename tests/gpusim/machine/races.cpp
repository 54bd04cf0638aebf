#include "machine/races.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "fault.hpp"

namespace gpusim {

void RaceDetector::Coverage::add(const Coverage& other) {
  block = std::max(block, other.block);
  for (const auto& [warp, time] : other.warps) {
    warps[warp] = std::max(warps[warp], time);
  }
  for (const auto& [thread, time] : other.threads) {
    threads[thread] = std::max(threads[thread], time);
  }
}

bool RaceDetector::Coverage::covers(Record record) const {
  const auto is_later = [&](const auto& times, int key) {
    const auto found = times.find(key);
    return found != times.end() && record.time < found->second;
  };
  const int thread = static_cast<int>(record.thread);
  return record.time < block || is_later(warps, thread / warp_size) || is_later(threads, thread);
}

void RaceDetector::begin_launch() {
  launch_start_ = ++clock_;
  blocks_.clear();
}

void RaceDetector::begin_block(int threads) {
  block_start_ = ++clock_;
  blocks_.push_back({block_start_, {}});
  released_in_block_ = {};
  fences_.clear();
  // Times left over from earlier blocks are too old to order anything.
  warps_.resize(std::max<std::size_t>(warps_.size(), (threads + warp_size - 1) / warp_size));
  for (WarpState& warp : warps_) {
    warp.observed = 0;
    warp.acquired = 0;
  }
}

void RaceDetector::barrier() {
  barrier_time_ = ++clock_;
  for (Mask WarpState::* const lanes : {&WarpState::observed, &WarpState::acquired}) {
    if (std::ranges::any_of(warps_, [&](const WarpState& warp) { return warp.*lanes != 0; })) {
      for (WarpState& warp : warps_) {
        warp.*lanes = all_lanes;
      }
    }
  }
}

void RaceDetector::sync_warp(int warp, Mask lanes) {
  WarpState& state = warps_[warp];
  ++clock_;
  state.observed |= (state.observed & lanes) != 0 ? lanes : 0;
  state.acquired |= (state.acquired & lanes) != 0 ? lanes : 0;
  if (lanes == all_lanes) {
    state.met = clock_;
    return;
  }
  std::array<std::uint64_t, warp_size> known{};
  for_each_lane(lanes, [&](int lane) {
    std::ranges::transform(known, state.met_with[lane], known.begin(), std::ranges::max);
    known[lane] = clock_;
  });
  for_each_lane(lanes, [&](int lane) { state.met_with[lane] = known; });
}

void RaceDetector::fence(int thread, bool device_wide) {
  const int lane = thread % warp_size;
  WarpState& warp = warps_[thread / warp_size];
  warp.acquired |= warp.observed & lane_bit(lane);

  Coverage coverage{barrier_time_, {{thread / warp_size, warp.met}}, {{thread, ++clock_}}};
  for (int other = 0; other < warp_size; ++other) {
    if (other != lane && warp.met_with[lane][other] > block_start_) {
      coverage.threads[thread - lane + other] = warp.met_with[lane][other];
    }
  }
  const Record when{clock_, static_cast<std::uint64_t>(thread), 0, 0};
  fences_.push_back({when, device_wide, std::move(coverage)});
}

void RaceDetector::release_fences(int thread) {
  std::erase_if(fences_, [&](const Fence& fence) {
    if (!is_synchronised(fence.when, thread)) {
      return false;
    }
    released_in_block_.add(fence.coverage);
    if (fence.device_wide) {
      blocks_.back().released.add(fence.coverage);
    }
    return true;
  });
}

void RaceDetector::record_write(WordHistory& word, Record now, std::uint64_t horizon, Access access,
                                bool shared) {
  const int thread = static_cast<int>(now.thread);
  for (const Record read : word.reads) {
    if (read.time >= horizon && (read.bytes & now.bytes) != 0) {
      check(read, false, thread, access, shared);
    }
  }
  word.write = now;
  if (access.strong && !fences_.empty()) {
    release_fences(thread);
  }
}

std::size_t RaceDetector::block_of(Record record) const {
  const std::uint64_t time = record.time;
  return std::ranges::upper_bound(blocks_, time, {}, &BlockRecord::start) - blocks_.begin() - 1;
}

void RaceDetector::check(Record earlier, bool it_wrote, int thread, Access access, bool shared) {
  if (access.read_only) {
    throw Fault("global-race", "a read-only load of data that this launch has written");
  }
  WarpState& warp = warps_[thread / warp_size];
  const int lane = thread % warp_size;
  const bool same_block = earlier.time >= block_start_;
  const int other = static_cast<int>(earlier.thread);
  if (earlier.strong != 0 && access.strong) {
    if (it_wrote && access.reads && (!same_block || other != thread)) {
      warp.observed |= lane_bit(lane);
    }
    return;
  }
  if (is_synchronised(earlier, thread)) {
    return;
  }

  const Coverage& coverage = same_block ? released_in_block_ : blocks_[block_of(earlier)].released;
  const bool released = earlier.strong != 0 || coverage.covers(earlier);
  const bool needs_no_fence = access.writes || access.strong || access.coherent;
  if (released && has_lane(needs_no_fence ? warp.observed : warp.acquired, lane)) {
    return;
  }

  const std::string_view present = access.writes ? "writes" : "reads";
  const std::string_view past = it_wrote ? "wrote" : "read";
  if (!same_block) {
    throw Fault("unfenced",
                fmt::format("thread {} {} what thread {} of block {} {}, without {}", thread,
                            present, other, block_of(earlier), past,
                            released ? "an atomic read and a __threadfence of its own first"
                                     : "a __threadfence and an atomic write after that"));
  }
  const bool same_warp = other / warp_size == thread / warp_size;
  throw Fault(shared ? "shared-race" : "global-race",
              fmt::format("thread {} {} what thread {} of {} warp {}, with no {} in between",
                          thread, present, other, same_warp ? "the same" : "another", past,
                          same_warp ? "__syncwarp" : "__syncthreads"));
}

}  // namespace gpusim
