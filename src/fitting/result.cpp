#include "fitting/result.hpp"

namespace hfhr::fitting {

std::vector<std::string> Result::sentences() const {
  std::vector<std::string> all;
  all.reserve(reading.size());
  for (const Note& note : reading) all.push_back(note.sentence().worded(spelling));
  return all;
}

std::vector<Notice> Result::notices() const {
  std::vector<Notice> all;
  for (const Notes* notes : {&reading, &verdict.findings}) {
    for (const Note& note : *notes) all.push_back(note.worded(spelling));
  }
  return all;
}

}  // namespace hfhr::fitting
