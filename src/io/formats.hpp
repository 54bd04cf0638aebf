// Tells a file's format from its content, and hands it to the reader for that.
#pragma once

#include "io/line_reader.hpp"
#include "io/reading.hpp"

namespace thalweg::detail {

enum class Format { npy, npz, petsc, matrix_market, harwell_boeing, libsvm, table };

/// A file whose format is known, and of which nothing has been read yet.
class RecognisedFile {
public:
  /// Fails for an empty file, and for one in no format that can be read.
  explicit RecognisedFile(InputFile& file);

  Format format() const { return format_; }

  /// For a format of text.
  LineReader& lines() { return *lines_; }

  Contents read(const Reading& reading);

private:
  InputFile& file_;
  std::unique_ptr<LineReader> lines_;
  Format format_ = Format::table;
};

inline Contents read_contents(InputFile& file, const Reading& reading = {}) {
  return RecognisedFile(file).read(reading);
}

/// The one matrix of a file. Fails for a stack.
Matrix<double> single_matrix(const InputFile& file, const Contents& contents);

/// The one row or column of a matrix from the named file. Throws InvalidInput if it has more.
std::vector<double> as_vector(const Matrix<double>& matrix, const std::string& name);

}  // namespace thalweg::detail
