#include "io/formats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/tokens.hpp"
#include "io/matrix_market.hpp"
#include "io/npy.hpp"
#include "io/table_reader.hpp"
#include "io/zip_archive.hpp"

namespace thalweg::detail {
namespace {

constexpr std::size_t looked_at_bytes = 4096;

struct Foreign {
  std::size_t place;
  std::string_view magic;
  std::string_view advice;
};

constexpr std::array foreign_formats{
    Foreign{257, "ustar", "a tar archive; unpack it, and give the file inside"},
    Foreign{0, "\x1F\x8B", "gzipped twice; unpack it once"},
    Foreign{4, "1AY&SY", "compressed with bzip2; pipe it through bzcat, and give - as the name"},
    Foreign{0,
            "\xFD"
            "7zXZ",
            "compressed with xz; pipe it through xzcat, and give - as the name"},
    Foreign{0, "\x28\xB5\x2F\xFD",
            "compressed with zstd; pipe it through zstdcat, and give - as the name"},
    Foreign{0, "MATLAB 5.0 MAT", "a MATLAB file; save the matrix as Matrix Market or CSV"},
    Foreign{0, "MATLAB 7.3 MAT", "a MATLAB file; save the matrix as Matrix Market or CSV"},
    Foreign{0, "\x89HDF", "an HDF5 file; save the array as .npy"},
    Foreign{0, "\xD0\xCF\x11\xE0", "a spreadsheet's own file; save the sheet as CSV"}};

void refuse_foreign(InputFile& file) {
  const std::string_view start = file.peek(looked_at_bytes);
  for (const Foreign& format : foreign_formats) {
    if (start.size() > format.place && start.substr(format.place).starts_with(format.magic)) {
      file.fail(fmt::format("is {}", format.advice));
    }
  }
}

Format format_of_text(LineReader& lines) {
  std::string_view text = lines.peek(looked_at_bytes);
  // The title, which comes first, may be blank.
  if (is_harwell_boeing(text)) {
    return Format::harwell_boeing;
  }
  const std::string_view start = text.substr(0, looked_at_bytes);
  const auto is_control = [](char c) { return c >= 0 && c < '\t'; };
  if (std::ranges::count_if(start, is_control) > 1 + std::ssize(start) / 64) {
    lines.file().fail(
        "is a binary file, but neither .npy, .npz nor PETSc's; the formats of text are Matrix "
        "Market, Harwell-Boeing, LIBSVM and tables");
  }
  while (const std::size_t length = text.size()) {
    const std::string_view before = text;
    if (!is_filler(take_line(text))) {
      text = before;
      break;
    }
    lines.skip(before.substr(0, length - text.size()), 1);
    text = lines.peek(text.empty() ? looked_at_bytes : 1);
  }
  if (text.empty()) {
    lines.file().fail("is empty");
  }
  if (is_matrix_market(text)) {
    return Format::matrix_market;
  }
  return is_libsvm(text) ? Format::libsvm : Format::table;
}

}  // namespace

RecognisedFile::RecognisedFile(InputFile& file) : file_(file) {
  if (file.starts_with(npy_magic)) {
    format_ = Format::npy;
  } else if (file.starts_with(zip_magic)) {
    format_ = Format::npz;
  } else if (is_petsc_binary(file.peek(8))) {
    format_ = Format::petsc;
  } else {
    refuse_foreign(file);
    lines_ = std::make_unique<LineReader>(file);
    format_ = format_of_text(*lines_);
  }
}

FileContents RecognisedFile::read(const Reading& reading) {
  switch (format_) {
    case Format::npy:
      return {read_npy(file_, reading)};
    case Format::npz:
      return {read_npz(file_, reading)};
    case Format::petsc:
      return read_petsc_binary(file_, reading);
    case Format::matrix_market:
      return {read_matrix_market(lines(), reading)};
    case Format::harwell_boeing:
      return read_harwell_boeing(lines(), reading);
    case Format::libsvm:
      return read_libsvm(lines());
    default:
      return reading.comm != nullptr ? read_table_over_ranks(lines(), reading)
                                     : read_table_as_matrix(lines());
  }
}

}  // namespace thalweg::detail
