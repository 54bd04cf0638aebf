// The offsets are those of PKWARE's APPNOTE, section 4.3, with the ZIP64 extensions.
#include "io/zip_archive.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <ranges>

#include "base/byte_order.hpp"
#include "base/threads.hpp"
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

constexpr std::size_t block_bytes = std::size_t{1} << 16U;

/// Inflates a deflated member. The stream ends early at damage, and after `most` bytes.
class Inflater {
public:
  Inflater(InputFile packed, uint64_t most) : packed_(std::move(packed)), left_(most) {
    if (inflateInit2(&stream_, -MAX_WBITS) != Z_OK) {
      throw OutOfMemory("out of memory while inflating");
    }
  }
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  std::size_t read(std::span<char> target) {
    const std::size_t wanted = std::min<uint64_t>(target.size(), left_);
    std::size_t done = 0;
    while (status_ == Z_OK && done < wanted) {
      if (stream_.avail_in == 0) {
        stream_.avail_in = static_cast<uInt>(packed_.read(block_));
        stream_.next_in = reinterpret_cast<Bytef*>(block_.data());
      }
      const std::size_t room = std::min(wanted - done, block_bytes);
      stream_.next_out = reinterpret_cast<Bytef*>(target.data() + done);
      stream_.avail_out = static_cast<uInt>(room);
      status_ = inflate(&stream_, Z_NO_FLUSH);
      done += room - stream_.avail_out;
    }
    left_ -= done;
    return done;
  }

private:
  InputFile packed_;
  uint64_t left_;
  std::string block_ = std::string(block_bytes, '\0');
  z_stream stream_{};
  int status_ = Z_OK;
};

/// Yields one byte more than `bytes` if the member is longer, so that the excess is noticed.
InputFile inflated(const InputFile& packed, uint64_t bytes) {
  const auto inflater = std::make_shared<Inflater>(packed, bytes + 1);
  return {packed.name(), [inflater](std::span<char> target) { return inflater->read(target); },
          static_cast<Index>(bytes)};
}

struct Checksum {
  uLong crc = 0;
  Index bytes = 0;
};

Checksum checksum_of(InputFile file) {
  Checksum sum;
  std::string block(block_bytes, '\0');
  while (const std::size_t length = file.read(block)) {
    sum.crc = crc32_z(sum.crc, reinterpret_cast<const Bytef*>(block.data()), length);
    sum.bytes += static_cast<Index>(length);
  }
  return sum;
}

/// Each rank reads an equal part of the seekable file.
Checksum checksum_over_ranks(const InputFile& file, Comm& comm) {
  const Checksum own =
      checksum_of(file.part(cpu::share(file.known_bytes(), comm.rank(), comm.count())));
  const std::vector<Index> crcs = comm.gather(static_cast<Index>(own.crc));
  const std::vector<Index> lengths = comm.gather(own.bytes);
  Checksum sum;
  for (int rank = 0; rank < comm.count(); ++rank) {
    sum.crc = crc32_combine(sum.crc, crcs[rank], lengths[rank]);
    sum.bytes += lengths[rank];
  }
  return sum;
}

}  // namespace

InputFile ZipArchive::part(uint64_t place, uint64_t count, std::string name) const {
  const auto size = static_cast<uint64_t>(file_.known_bytes());
  if (place > size || count > size - place) {
    file_.fail(damaged);
  }
  return file_.part({static_cast<Index>(place), static_cast<Index>(place + count)},
                    std::move(name));
}

std::string ZipArchive::slice(uint64_t place, uint64_t count) const {
  InputFile source = part(place, count, file_.name());
  std::string bytes(count, '\0');
  source.read(bytes);
  return bytes;
}

template <class Number>
Number ZipArchive::number_at(uint64_t place) const {
  return load<Number>(slice(place, sizeof(Number)), std::endian::little);
}

ZipArchive::ZipArchive(InputFile& file) : file_(file) {
  file.make_seekable();
  for (uint64_t place = find_directory(); slice(place, 4) == "PK\x01\x02";) {
    place = read_directory_entry(place);
  }
  constexpr uint64_t beyond_any_limit = uint64_t{1} << 60U;
  uint64_t total = 0;
  for (const auto& [name, member] : members_) {
    total = std::min(total + std::min(member.bytes, beyond_any_limit), beyond_any_limit);
  }
  file.check_inflation(file.known_bytes(), static_cast<Index>(total));
}

uint64_t ZipArchive::find_directory() const {
  // The last record has 22 bytes, and then a comment.
  constexpr uint64_t longest_record = 22 + std::numeric_limits<uint16_t>::max();
  const auto size = static_cast<uint64_t>(file_.known_bytes());
  const uint64_t tail = size - std::min(size, longest_record);
  const std::size_t found = slice(tail, size - tail).rfind("PK\x05\x06");
  if (found == std::string::npos) {
    file_.fail(damaged);
  }
  const uint64_t end = tail + found;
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
  const std::string name = slice(place + 46, number_at<uint16_t>(place + 28));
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
  members_[name] = member;
  return extras_end + number_at<uint16_t>(place + 32);
}

std::vector<std::string> ZipArchive::names() const {
  const auto keys = std::views::keys(members_);
  return {keys.begin(), keys.end()};
}

bool ZipArchive::is_stored() const {
  return std::ranges::all_of(members_, [](const auto& one) { return one.second.is_stored; });
}

InputFile ZipArchive::open(const std::string& name, const Reading& reading) const {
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
  InputFile source =
      part(header + 30 + number_at<uint16_t>(header + 26) + number_at<uint16_t>(header + 28),
           member.packed_bytes, fmt::format("{}, member {}", file_.name(), quote(name)));
  // A member that is streamed is inflated twice, so that damage is found before it is parsed.
  const bool is_streamed = member.is_deflated && reading.share;
  if (member.is_deflated && !is_streamed) {
    source = inflated(source, member.bytes);
    source.make_seekable();
  }
  const auto contents = [&] { return is_streamed ? inflated(source, member.bytes) : source; };
  const Checksum sum = member.is_stored && reading.comm != nullptr
                           ? checksum_over_ranks(source, *reading.comm)
                           : checksum_of(contents());
  // A fuzzer could never get past the checksum.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  const bool is_intact = true;
#else
  const bool is_intact = sum.crc == member.checksum;
#endif
  if (static_cast<uint64_t>(sum.bytes) != member.bytes || !is_intact) {
    file_.fail(damaged);
  }
  return contents();
}

}  // namespace thalweg::detail
