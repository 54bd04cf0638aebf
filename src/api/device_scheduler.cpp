#include "api/device_scheduler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <future>

#include "base/threads.hpp"

namespace thalweg::detail {
namespace {

void check_device_list(const Options& options, MemoryLocation inputs) {
  if (options.device.kind != Device::Kind::automatic) {
    throw InvalidInput("the options give both a device and a list of devices");
  }
  for (const Device device : options.devices) {
    if (device.kind != Device::Kind::cuda || std::ranges::count(options.devices, device) > 1) {
      throw InvalidInput(fmt::format(
          "the devices that share a batch must be different GPUs, so {} cannot be among them",
          to_string(device)));
    }
  }
  if (options.devices.size() > 1 && (inputs.on_device || options.stream != nullptr)) {
    throw InvalidInput(
        "device memory and a stream belong to one GPU, so several cannot share this batch");
  }
}

}  // namespace

DeviceScheduler::DeviceScheduler(const ResolvedOptions& resolved, MemoryLocation inputs)
    : resolved_(resolved) {
  const Options& options = resolved.given;
  if (!options.devices.empty()) {
    check_device_list(options, inputs);
    devices_ = options.devices;
    return;
  }
  const DeviceChoice choice = choose_device(options.device, inputs, options.stream);
  may_fall_back_ = choice.may_fall_back && !options.callback;
  devices_ = {choice.device};
  // All GPUs share the batch, unless it has a callback, which need not be thread-safe, or a stream.
  if (may_fall_back_ && options.stream == nullptr) {
    const std::vector<CudaDeviceInfo> all = cuda_devices();
    devices_.resize(all.size());
    std::ranges::transform(all, devices_.begin(), &CudaDeviceInfo::device);
  }
}

std::vector<Range> DeviceScheduler::run(Index count, const std::function<void(BatchShare&)>& work) {
  const int parts = static_cast<int>(std::min(count, std::ssize(devices_)));
  std::vector<BatchShare> shares;
  shares.reserve(parts);
  for (int part = 0; part < parts; ++part) {
    shares.push_back({cpu::share(count, part, parts), devices_[part], resolved_.given.stream,
                      resolved_.given.threads, time_limit_});
  }
  const std::vector<Range> unstarted = run_shares(shares, work);
  finished_.clear();
  for (int part = 0; part < parts; ++part) {
    finished_.push_back({{shares[part].members.first, unstarted[part].first},
                         devices_[part],
                         resolved_.given.stream,
                         resolved_.given.threads});
  }
  return unstarted;
}

void DeviceScheduler::run_again(const std::function<void(BatchShare&)>& work) {
  run_shares(finished_, work);
}

std::vector<Range> DeviceScheduler::run_shares(const std::vector<BatchShare>& shares,
                                               const std::function<void(BatchShare&)>& work) {
  const int parts = static_cast<int>(shares.size());
  const auto run_part = [&](int part) {
    BatchShare share = shares[part];
    if (share.members.size() == 0) {
      return std::pair(share, std::string());
    }
    const Placement placement = run_placed({share.device, may_fall_back_}, [&](Device device) {
      share.device = device;
      work(share);
    });
    return std::pair(share, placement.fallback_reason);
  };
  std::vector<std::future<std::pair<BatchShare, std::string>>> futures;
  futures.reserve(parts);
  for (int part = 0; part < parts; ++part) {
    futures.push_back(
        std::async(part == 0 ? std::launch::deferred : std::launch::async, run_part, part));
  }

  used_.clear();
  fallback_reasons_.clear();
  std::vector<Range> unstarted;
  for (auto& future : futures) {
    auto [share, fallback_reason] = future.get();
    unstarted.push_back(share.members);
    if (std::ranges::count(used_, share.device) == 0) {
      used_.push_back(share.device);
    }
    if (!fallback_reason.empty()) {
      fallback_reasons_.push_back(std::move(fallback_reason));
    }
  }
  return unstarted;
}

void DeviceScheduler::complete(BatchResult& result,
                               const std::function<bool(Index)>& has_run) const {
  result.devices = used_;
  Result& summary = result.summary;
  summary.task = resolved_.task;
  summary.method = resolved_.method;
  summary.step = resolved_.step;
  if (summary.precision != Precision::mixed) {
    summary.precision = resolved_.precision;
  }
  if (summary.preconditioner == Preconditioner::automatic) {
    summary.preconditioner = resolved_.preconditioner;
  }
  summary.device = used_.empty() ? devices_.front() : used_.front();
  summary.notes.insert(summary.notes.end(), fallback_reasons_.begin(), fallback_reasons_.end());
  summary.seconds.solve = stopwatch_.seconds() - summary.seconds.setup;
  const bool was_interrupted = resolved_.given.interrupt && resolved_.given.interrupt();
  const Member unstarted =
      unstarted_member(was_interrupted ? Status::stopped : Status::max_seconds);
  for (Index k = 0; has_run && k < std::ssize(result.members); ++k) {
    if (!has_run(k)) {
      result.members[k] = unstarted;
    }
  }
  sum_up(result);
}

void check_small_batch_options(const Options& options) {
  if (options.callback || options.observer || options.spectrum) {
    throw InvalidInput(
        "a batch of small problems takes no callback, observer or spectrum; it can keep histories");
  }
}

}  // namespace thalweg::detail
