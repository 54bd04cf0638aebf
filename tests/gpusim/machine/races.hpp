// Finds accesses within one launch that nothing orders, whichever ran first here.
//
// Every word of memory remembers its last write and two reads, each stamped with a clock that
// ticks at every synchronisation. An earlier access is ordered before the present one by
//  - being the same thread's, or coming before a barrier or __syncwarp that joined the two; or
//  - being released (a fence, then an atomic or volatile write) and acquired (an atomic or volatile
//    read of another thread's such write, then a fence). Which flag guards which data is not
//    tracked.
#pragma once

#include <unordered_map>
#include <vector>

#include "machine/lanes.hpp"

namespace gpusim {

struct Access {
  bool writes = false;
  bool reads = false;
  /// Atomic or volatile. Two such accesses never race.
  bool strong = false;
  /// It passes by the first-level cache, so it needs no fence of its own to see released data.
  bool coherent = false;
  /// ld.global.nc, which promises that nothing in the launch writes the data.
  bool read_only = false;
};

/// For four bytes of memory.
struct WordHistory {
  struct Record {
    std::uint64_t time : 49;
    std::uint64_t thread : 10;
    std::uint64_t strong : 1;
    std::uint64_t bytes : 4;
  };

  Record write;
  Record reads[2];
};

class RaceDetector {
public:
  void begin_launch();
  void begin_block(int threads);

  void barrier();
  void sync_warp(int warp, Mask lanes);
  /// Unless `device_wide`, it serves the block alone.
  void fence(int thread, bool device_wide);

  /// Checks and records an access to the `bytes` (a bit each) of a word.
  void access(WordHistory& word, unsigned bytes, int thread, Access access, bool shared) {
    const Record now{clock_, static_cast<std::uint64_t>(thread), access.strong, bytes};
    const std::uint64_t horizon = shared ? block_start_ : launch_start_;
    if (word.write.time >= horizon && (word.write.bytes & bytes) != 0) {
      check(word.write, true, thread, access, shared);
    }
    if (access.writes) {
      record_write(word, now, horizon, access, shared);
    } else if (word.reads[0].time < horizon || is_synchronised(word.reads[0], thread)) {
      word.reads[0] = now;
    } else {
      word.reads[1] = now;
    }
  }

private:
  using Record = WordHistory::Record;

  /// Of one block: the times before which accesses are covered by a fence.
  struct Coverage {
    std::uint64_t block = 0;
    std::unordered_map<int, std::uint64_t> warps;
    std::unordered_map<int, std::uint64_t> threads;

    void add(const Coverage& other);
    bool covers(Record record) const;
  };

  /// A fence that no strong write has followed yet.
  struct Fence {
    Record when;
    bool device_wide;
    Coverage coverage;
  };

  struct BlockRecord {
    std::uint64_t start;
    Coverage released;
  };

  struct WarpState {
    /// When all lanes last met.
    std::uint64_t met = 0;
    /// met_with[a][b]: lane a is ordered after what lane b did before this time.
    std::array<std::array<std::uint64_t, warp_size>, warp_size> met_with{};
    /// Lanes that have seen another thread's strong write, and those that have fenced since.
    Mask observed = 0;
    Mask acquired = 0;
  };

  bool is_synchronised(Record record, int thread) const {
    const int other = static_cast<int>(record.thread);
    if (record.time < block_start_) {
      return false;
    }
    if (other == thread || record.time < barrier_time_) {
      return true;
    }
    const WarpState& warp = warps_[thread / warp_size];
    return other / warp_size == thread / warp_size &&
           (record.time < warp.met ||
            record.time < warp.met_with[thread % warp_size][other % warp_size]);
  }

  void record_write(WordHistory& word, Record now, std::uint64_t horizon, Access access,
                    bool shared);
  void check(Record earlier, bool it_wrote, int thread, Access access, bool shared);
  std::size_t block_of(Record record) const;
  void release_fences(int thread);

  std::uint64_t clock_ = 0;
  std::uint64_t launch_start_ = 0;
  std::uint64_t block_start_ = 0;
  std::uint64_t barrier_time_ = 0;
  std::vector<WarpState> warps_;
  std::vector<BlockRecord> blocks_;
  /// What the running block has released to its own threads.
  Coverage released_in_block_;
  std::vector<Fence> fences_;
};

}  // namespace gpusim
