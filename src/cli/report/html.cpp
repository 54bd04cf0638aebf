#include "cli/report/html.hpp"

#include <fmt/core.h>

#include "base/encoding.hpp"

namespace thalweg::cli {
namespace {

constexpr std::string_view style = R"(
body { margin: 0 auto; max-width: 1160px; padding: 20px; background: #f5f6f8; color: #1d2530;
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
header { border-left: 6px solid #b3261e; padding-left: 14px; margin-bottom: 18px; }
header.good { border-color: #1b7f4b; }
h1 { font-size: 21px; margin: 0 0 4px; }
h2 { font-size: 16px; margin: 0 0 6px; }
main { display: grid; gap: 16px; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); }
section { background: white; border: 1px solid #dde1e6; border-radius: 6px; padding: 14px; overflow-x: auto; }
section.wide { grid-column: 1 / -1; }
p { color: #566170; font-size: 13px; margin: 6px 0 0; }
code, pre { font: 13px/1.45 ui-monospace, monospace; white-space: pre-wrap; margin: 0; }
table { border-collapse: collapse; font-size: 13px; white-space: nowrap; }
th, td { text-align: left; padding: 3px 14px 3px 0; border-bottom: 1px solid #e8ebee; }
section > svg { width: 100%; height: auto; font-size: 12px; }
svg text { fill: #3c4654; }
ul { list-style: none; margin: 2px 0 0; padding: 0; font-size: 13px; }
li { display: inline-block; margin-right: 16px; }
li svg { width: 22px; margin-right: 5px; }
)";

}  // namespace

std::string escaped(std::string_view text) {
  std::string markup;
  for (const char c : detail::as_utf8(text)) {
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
      markup += fmt::format("&#{};", int{c});
    } else {
      markup += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return markup;
}

Page::Page(std::string_view headline, std::string_view command, bool is_good)
    : html_(fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<header class="{2}"><h1>{3}</h1><code>{0}</code></header>
<main>
)",
                        escaped(command), style, is_good ? "good" : "bad", escaped(headline))) {}

void Page::add_section(std::string_view kind, std::string_view title, std::string_view content,
                       std::string_view caption) {
  html_ += fmt::format("<section class=\"{}\"><h2>{}</h2>\n{}{}</section>\n", kind, escaped(title),
                       content, caption.empty() ? "" : "<p>" + escaped(caption) + "</p>");
}

void Page::add_figure(std::string_view title, std::string_view drawing, std::string_view caption) {
  add_section("figure", title, drawing, caption);
}

void Page::add_table(std::string_view title, const Rows& rows, std::string_view caption) {
  std::string table = "<table>\n";
  for (const auto& row : rows) {
    table += "<tr>";
    for (const std::string& cell : row) {
      table += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", escaped(cell));
    }
    table += "</tr>\n";
  }
  constexpr std::size_t most_narrow_columns = 4;
  add_section(rows[0].size() > most_narrow_columns ? "wide" : "narrow", title, table + "</table>",
              caption);
}

void Page::add_text(std::string_view title, std::string_view text) {
  add_section("wide", title, "<pre>" + escaped(text) + "</pre>", {});
}

}  // namespace thalweg::cli
