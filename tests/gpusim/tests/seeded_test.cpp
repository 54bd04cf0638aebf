// The simulator finds each seeded bug, and finds nothing once it is mended.
#include "gpusim/control.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

struct Bug {
  std::string program;
  std::string kind;
};

class SeededBug : public testing::TestWithParam<Bug> {};

TEST_P(SeededBug, IsFoundUnlessMended) {
  const Scratch scratch;
  const std::string command =
      "GPUSIM_DEVICES=2 GPUSIM_BUDGET=1e6 " THALWEG_GPUSIM " seeded_bugs " + GetParam().program;
  const Outcome buggy = run_shell(scratch, command + " bug");
  EXPECT_EQ(buggy.status, gpusim::fault_exit_status);
  EXPECT_THAT(buggy.err, testing::StartsWith("gpusim: " + GetParam().kind + ": "));
  const Outcome mended = run_shell(scratch, command + " mended");
  EXPECT_EQ(mended.status, 0);
  EXPECT_EQ(mended.err, "");
}

const std::vector<Bug> bugs{{"write_past_end", "out-of-bounds"},
                            {"read_before_start", "out-of-bounds"},
                            {"overrun_shared", "out-of-bounds"},
                            {"copy_too_much", "out-of-bounds"},
                            {"use_after_free", "out-of-bounds"},
                            {"free_pooled_too_soon", "out-of-bounds"},
                            {"misaligned_pair", "misaligned"},
                            {"use_unset_shared", "uninitialised"},
                            {"read_unset_memory", "uninitialised"},
                            {"download_unset_memory", "uninitialised"},
                            {"give_kernel_host_pointer", "host-pointer"},
                            {"give_cublas_host_scalar", "host-pointer"},
                            {"copy_the_wrong_way", "host-pointer"},
                            {"touch_device_pointer", "device-pointer"},
                            {"use_other_devices_memory", "wrong-device"},
                            {"swap_between_warps", "shared-race"},
                            {"swap_within_warp", "shared-race"},
                            {"overwrite_while_read", "shared-race"},
                            {"count_in_global", "global-race"},
                            {"count_across_blocks", "unfenced"},
                            {"publish_unfenced", "unfenced"},
                            {"consume_unfenced", "unfenced"},
                            {"leave_self_out_of_mask", "warp-mask"},
                            {"name_absent_lanes", "warp-mask"},
                            {"read_absent_lane", "warp-mask"},
                            {"diverge_at_barrier", "barrier"},
                            {"spin_for_ever", "hang"},
                            {"trap_if", "trap"},
                            {"use_unknown_instruction", "unsupported"},
                            {"share_between_streams", "unsynchronised"},
                            {"read_pinned_too_soon", "unsynchronised"},
                            {"change_source_too_soon", "unsynchronised"},
                            {"allocate_in_capture", "capture"},
                            {"wait_in_capture", "capture"},
                            {"capture_legacy_stream", "capture"},
                            {"capture_host_mode_dot", "capture"},
                            {"capture_without_workspace", "capture"},
                            {"free_twice", "bad-handle"},
                            {"leak_memory", "leak"},
                            {"leak_stream", "leak"}};

INSTANTIATE_TEST_SUITE_P(Simulator, SeededBug, testing::ValuesIn(bugs),
                         [](const auto& test) { return test.param.program; });

}  // namespace
}  // namespace thalweg::test
