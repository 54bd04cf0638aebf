// Builds an HTML page that needs no other file and no script. All text is escaped.
#pragma once

#include <string>
#include <string_view>

#include "cli/text_table.hpp"

namespace thalweg::cli {

/// Escapes text for an element's content or a quoted attribute.
std::string escaped(std::string_view text);

class Page {
public:
  Page(std::string_view headline, std::string_view command, bool is_good);

  /// `drawing` is markup, and is the only argument that is not escaped.
  void add_figure(std::string_view title, std::string_view drawing, std::string_view caption);
  /// The first row is the header.
  void add_table(std::string_view title, const Rows& rows, std::string_view caption = {});
  void add_text(std::string_view title, std::string_view text);

  std::string html() const { return html_ + "</main>\n</body>\n</html>\n"; }

private:
  void add_section(std::string_view kind, std::string_view title, std::string_view content,
                   std::string_view caption);

  std::string html_;
};

}  // namespace thalweg::cli
