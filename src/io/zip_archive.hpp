// The members of a ZIP archive, stored or deflated, as NumPy writes them.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

inline constexpr std::string_view zip_magic = "PK\x03\x04";

class ZipArchive {
public:
  /// A file that is not seekable is taken into memory, since its directory comes last.
  explicit ZipArchive(InputFile& file);

  std::vector<std::string> names() const;
  bool contains(const std::string& name) const { return members_.contains(name); }

  /// Whether no member is compressed, so that all are seekable.
  bool is_stored() const;

  /// Fails if there is no such member, or it is damaged. A deflated member is held in memory,
  /// unless only a share is read. In a collective reading, each rank checks a part of a stored
  /// member.
  InputFile open(const std::string& name, const Reading& reading) const;

private:
  struct Member {
    bool is_stored = false;
    bool is_deflated = false;
    std::uint32_t checksum = 0;
    std::uint64_t packed_bytes = 0;
    std::uint64_t bytes = 0;
    std::uint64_t header_place = 0;
  };

  InputFile part(std::uint64_t place, std::uint64_t count, std::string name) const;
  std::string slice(std::uint64_t place, std::uint64_t count) const;
  template <class Number>
  Number number_at(std::uint64_t place) const;
  std::uint64_t find_directory() const;
  /// Reads one entry of the central directory, and returns the offset of the next.
  std::uint64_t read_directory_entry(std::uint64_t place);

  const InputFile& file_;
  std::map<std::string, Member> members_;
};

}  // namespace thalweg::detail
