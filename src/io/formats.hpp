// Tells a file's format from its content, and hands it to the reader for that.
#pragma once

#include "io/line_reader.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

enum class Format { npy, npz, petsc, matrix_market, harwell_boeing, libsvm, table };

/// A file whose format is known, and of which nothing has been read yet.
class RecognisedFile {
public:
  /// Fails for an empty file, and for one in no format that can be read.
  explicit RecognisedFile(InputFile& file);

  Format format() const { return format_; }

  /// Returns the file's lines. The format must be a text format.
  LineReader& lines() { return *lines_; }

  FileContents read(const Reading& reading);

private:
  InputFile& file_;
  std::unique_ptr<LineReader> lines_;
  Format format_ = Format::table;
};

}  // namespace thalweg::detail
