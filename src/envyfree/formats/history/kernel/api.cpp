// Splits a large table into columns of codes, so that Python reads each distinct cell once.
#include <cstdint>
#include <cstring>
#include <deque>
#include <new>
#include <string>
#include <string_view>
#include <vector>

#include "../../../engine/export.h"

namespace scanning {
namespace {

using Int = std::int64_t;

constexpr Int kDigitsInWord = 18;
enum Fault : Int { kFine, kRaggedRow, kOpenQuote, kNoMemory };

// The arrays have room for a value on each line. A column with `digits` is coded by its pattern,
// in which each of the first 36 digits is a 0; those digits go to `digits` and `more_digits`.
struct Column {
  Int position;
  std::int32_t* codes;
  Int *digits, *more_digits;
  Int distinct;
  const char* texts;  // of the codes, each ended by a zero byte
  Int texts_size;
};

struct Table {
  const char* data;
  Int begin, end, separator, quotes, comment, least_cells, most_cells, column_count;
  Column* columns;
  Int* row_starts;
  Int rows, fault;
};

class Dictionary {
 public:
  std::int32_t code(std::string_view text) {
    if (last_ >= 0 && text == at(last_)) return last_;
    std::size_t slot = find(text);
    if (slots_[slot] >= 0) return last_ = slots_[slot];
    last_ = slots_[slot] = starts_.size() - 1;
    texts.append(text).push_back('\0');
    starts_.push_back(texts.size());
    if (starts_.size() * 2 > slots_.size()) {
      slots_.assign(slots_.size() * 4, -1);
      for (std::int32_t known = 0; known <= last_; ++known) slots_[find(at(known))] = known;
    }
    return last_;
  }

  Int size() const { return starts_.size() - 1; }

  std::string texts;

 private:
  std::string_view at(std::int32_t code) const {
    return {texts.data() + starts_[code], starts_[code + 1] - starts_[code] - 1};
  }

  std::size_t find(std::string_view text) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = std::hash<std::string_view>()(text) & mask;
    while (slots_[slot] >= 0 && at(slots_[slot]) != text) slot = (slot + 1) & mask;
    return slot;
  }

  std::vector<std::int32_t> slots_ = std::vector<std::int32_t>(64, -1);
  std::vector<std::size_t> starts_{0};
  std::int32_t last_ = -1;
};

class Scanner {
 public:
  explicit Scanner(Table& table)
      : t_(table), at_(t_.data + t_.begin), end_(t_.data + t_.end), known_(t_.column_count) {}

  void scan() {
    while (at_ < end_) {
      t_.row_starts[t_.rows] = at_ - t_.data;
      if (!split_row()) {
        t_.fault = kOpenQuote;
        return;
      }
      if (is_blank()) continue;
      while (count() > t_.most_cells && cells_.back().empty()) cells_.pop_back();
      if (count() < t_.least_cells || count() > t_.most_cells) {
        t_.fault = kRaggedRow;
        return;
      }
      for (Int index = 0; index < t_.column_count; ++index) store(index);
      ++t_.rows;
    }
    for (Int index = 0; index < t_.column_count; ++index) {
      Column& column = t_.columns[index];
      column.distinct = known_[index].size();
      column.texts = known_[index].texts.data();
      column.texts_size = known_[index].texts.size();
    }
  }

 private:
  static bool is_space(char c) { return c == ' ' || c == '\t'; }
  Int count() const { return cells_.size(); }
  bool is_padding(char c) const {
    return is_space(c) && (t_.separator == ' ' || c != t_.separator);
  }
  bool ends_cell(char c) const {
    return c == t_.separator || c == '\n' || (c == '\t' && t_.separator == ' ');
  }

  bool is_blank() const {
    for (std::string_view cell : cells_) {
      if (!cell.empty()) return false;
    }
    return true;
  }

  // The data ends with a line end, which stops every loop here.
  bool split_row() {
    cells_.clear();
    unquoted_.clear();
    do {
      while (is_padding(*at_)) ++at_;
      if (cells_.empty() && t_.comment && *at_ == t_.comment) {
        while (*at_ != '\n') ++at_;
      }
      if (t_.quotes && *at_ == '"') {
        if (!read_quoted()) return false;
        continue;
      }
      const char* first = at_;
      while (!ends_cell(*at_)) ++at_;
      const char* last = at_;
      while (last > first && is_space(last[-1])) --last;
      cells_.emplace_back(first, last - first);
    } while (*at_++ != '\n');
    return true;
  }

  bool read_quoted() {
    std::string& text = unquoted_.emplace_back();
    for (++at_; at_ + 1 < end_; text.push_back(*at_++)) {
      if (*at_ == '"' && *++at_ != '"') {
        while (is_padding(*at_)) ++at_;
        cells_.emplace_back(text);
        return ends_cell(*at_);
      }
    }
    return false;
  }

  void store(Int index) {
    Column& column = t_.columns[index];
    std::string_view cell = column.position < count() ? cells_[column.position] : "";
    if (column.digits) {
      pattern_.assign(cell);
      Int words[2] = {0, 0}, seen = 0;
      for (char& c : pattern_) {
        if (c < '0' || c > '9' || seen == 2 * kDigitsInWord) continue;
        Int& word = words[seen++ >= kDigitsInWord];
        word = word * 10 + (c - '0');
        c = '0';
      }
      column.digits[t_.rows] = words[0];
      if (words[1]) column.more_digits[t_.rows] = words[1];
      cell = pattern_;
    }
    column.codes[t_.rows] = known_[index].code(cell);
  }

  Table& t_;
  const char *at_, *end_;
  std::vector<Dictionary> known_;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unquoted_;
  std::string pattern_;
};

}  // namespace
}  // namespace scanning

// The result owns the columns' texts, and goes to `scan_release`.
EXPORT void* scan_table(void* table) {
  auto& own = *static_cast<scanning::Table*>(table);
  scanning::Scanner* scanner = nullptr;
  try {
    scanner = new scanning::Scanner(own);
    scanner->scan();
  } catch (const std::bad_alloc&) {
    own.fault = scanning::kNoMemory;
  }
  return scanner;
}

EXPORT void scan_release(void* scanner) { delete static_cast<scanning::Scanner*>(scanner); }
