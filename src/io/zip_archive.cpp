// The offsets are those of PKWARE's APPNOTE, section 4.3, with the ZIP64 extensions.
#include "io/zip_archive.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <ranges>

#include "base/byte_order.hpp"
#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

using std::uint16_t;
using std::uint32_t;
using std::uint64_t;

constexpr std::string_view damaged = "the ZIP archive is damaged or cut short";
/// Says that the true number is among the ZIP64 fields.
constexpr uint64_t see_zip64 = std::numeric_limits<uint32_t>::max();

/// Stops early at damage, and once it has more than `most` bytes.
std::string inflated(std::string_view packed, uint64_t most) {
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) {
    throw OutOfMemory("out of memory while inflating");
  }
  const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
  std::string bytes;
  std::string block(std::size_t{1} << 16U, '\0');
  for (int status = Z_OK; status == Z_OK && bytes.size() <= most;) {
    const auto offered = static_cast<uInt>(std::min(packed.size(), block.size()));
    // zlib only reads through this pointer.
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = static_cast<uInt>(block.size());
    status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    bytes.append(block, 0, block.size() - stream.avail_out);
  }
  return bytes;
}

}  // namespace

std::string_view ZipArchive::slice(uint64_t place, uint64_t count) const {
  if (place > bytes_.size() || count > bytes_.size() - place) {
    file_.fail(damaged);
  }
  return std::string_view(bytes_).substr(place, count);
}

template <class Number>
Number ZipArchive::number_at(uint64_t place) const {
  return load<Number>(slice(place, sizeof(Number)), std::endian::little);
}

ZipArchive::ZipArchive(InputFile& file) : file_(file), bytes_(file.read_rest()) {
  for (uint64_t place = find_directory(); slice(place, 4) == "PK\x01\x02";) {
    place = read_directory_entry(place);
  }
  constexpr uint64_t beyond_any_limit = uint64_t{1} << 60U;
  uint64_t total = 0;
  for (const auto& [name, member] : members_) {
    total = std::min(total + std::min(member.bytes, beyond_any_limit), beyond_any_limit);
  }
  file.check_inflation(std::ssize(bytes_), static_cast<Index>(total));
}

uint64_t ZipArchive::find_directory() const {
  const std::size_t end = bytes_.rfind("PK\x05\x06");
  if (end == std::string::npos) {
    file_.fail(damaged);
  }
  constexpr std::size_t locator_bytes = 20;
  if (end >= locator_bytes && slice(end - locator_bytes, 4) == "PK\x06\x07") {
    return number_at<uint64_t>(number_at<uint64_t>(end - locator_bytes + 8) + 48);
  }
  return number_at<uint32_t>(end + 16);
}

uint64_t ZipArchive::read_directory_entry(uint64_t place) {
  const bool is_encrypted = (number_at<uint16_t>(place + 8) & 1U) != 0;
  const auto method = number_at<uint16_t>(place + 10);
  Member member{.is_stored = method == 0 && !is_encrypted,
                .is_deflated = method == Z_DEFLATED && !is_encrypted,
                .checksum = number_at<uint32_t>(place + 16),
                .packed_bytes = number_at<uint32_t>(place + 20),
                .bytes = number_at<uint32_t>(place + 24),
                .header_place = number_at<uint32_t>(place + 42)};
  const std::string_view name = slice(place + 46, number_at<uint16_t>(place + 28));
  uint64_t extra = place + 46 + name.size();
  const uint64_t extras_end = extra + number_at<uint16_t>(place + 30);
  for (; extra + 4 <= extras_end; extra += 4 + number_at<uint16_t>(extra + 2)) {
    uint64_t next = extra + 4;
    for (uint64_t* const field : {&member.bytes, &member.packed_bytes, &member.header_place}) {
      if (number_at<uint16_t>(extra) == 1 && *field == see_zip64) {
        *field = number_at<uint64_t>(next);
        next += 8;
      }
    }
  }
  members_[std::string(name)] = member;
  return extras_end + number_at<uint16_t>(place + 32);
}

std::vector<std::string> ZipArchive::names() const {
  const auto keys = std::views::keys(members_);
  return {keys.begin(), keys.end()};
}

InputFile ZipArchive::open(const std::string& name) const {
  const auto found = members_.find(name);
  if (found == members_.end()) {
    file_.fail("the archive has no " + quote(name));
  }
  const Member& member = found->second;
  if (!member.is_stored && !member.is_deflated) {
    file_.fail(quote(name) + " is encrypted, or compressed by another method than deflate");
  }
  const uint64_t header = member.header_place;
  if (slice(header, 4) != zip_magic) {
    file_.fail(damaged);
  }
  const std::string_view packed =
      slice(header + 30 + number_at<uint16_t>(header + 26) + number_at<uint16_t>(header + 28),
            member.packed_bytes);
  std::string bytes = member.is_stored ? std::string(packed) : inflated(packed, member.bytes);
  // A fuzzer could never get past the checksum.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  const bool is_intact = true;
#else
  const bool is_intact =
      crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) == member.checksum;
#endif
  if (bytes.size() != member.bytes || !is_intact) {
    file_.fail(damaged);
  }
  return {fmt::format("{}, member {}", file_.name(), quote(name)), std::move(bytes)};
}

}  // namespace thalweg::detail
