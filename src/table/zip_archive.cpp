#include "table/zip_archive.hpp"

#include <algorithm>
#include <cstdint>

#include <minizip/unzip.h>

namespace hfhr::table {

// The file that minizip reads.
struct ZipArchive::Cursor {
  std::string_view bytes;
  std::size_t place = 0;
  std::string mended;

  // minizip 1.1 overlooks the sizes of zip64 on 64-bit systems. So those of an entry in the
  // directory are written into their short fields, in a copy, if they fit.
  void shorten_sizes(std::size_t entry) {
    const auto number = [&](std::size_t at, std::size_t size) {
      std::uint64_t value = 0;
      while (size-- > 0)
        value = value << 8 |
                (at + size < bytes.size() ? static_cast<std::uint8_t>(bytes[at + size]) : 0);
      return value;
    };
    if (number(entry, 4) != 0x02014b50) return;
    std::size_t extra = entry + 46 + number(entry + 28, 2);
    const std::size_t end = std::min(bytes.size(), extra + number(entry + 30, 2));
    while (extra < end && number(extra, 2) != 1) extra += 4 + number(extra + 2, 2);
    extra += 4;
    for (const std::size_t field : {entry + 24, entry + 20, entry + 42}) {
      if (number(field, 4) != UINT32_MAX || extra + 8 > end) continue;
      if (mended.empty()) bytes = mended = bytes;
      if (number(extra, 8) < UINT32_MAX) std::copy_n(&bytes[extra], 4, &mended[field]);
      extra += 8;
    }
  }

  static Cursor& of(void* cursor) { return *static_cast<Cursor*>(cursor); }

  zlib_filefunc64_def functions() {
    return {.zopen64_file = [](void* cursor, const void*, int) { return cursor; },
            .zread_file = [](void* cursor, void*, void* to, uLong size) -> uLong {
              Cursor& self = of(cursor);
              const std::size_t count = self.bytes.copy(static_cast<char*>(to), size, self.place);
              self.place += count;
              return count;
            },
            .ztell64_file = [](void* cursor, void*) -> ZPOS64_T { return of(cursor).place; },
            .zseek64_file = [](void* cursor, void*, ZPOS64_T offset, int origin) -> long {
              Cursor& self = of(cursor);
              if (origin == ZLIB_FILEFUNC_SEEK_CUR) offset += self.place;
              if (origin == ZLIB_FILEFUNC_SEEK_END) offset += self.bytes.size();
              if (offset > self.bytes.size()) return -1;
              self.place = offset;
              return 0;
            },
            .zclose_file = [](void*, void*) { return 0; },
            .zerror_file = [](void*, void*) { return 0; },
            .opaque = this};
  }
};

ZipArchive::ZipArchive(std::string_view bytes) : cursor_(new Cursor{bytes}) {
  zlib_filefunc64_def functions = cursor_->functions();
  void* const archive = unzOpen2_64("", &functions);
  if (archive == nullptr) throw Damaged("it cannot be unzipped");
  archive_.reset(archive, &unzClose);
  std::string name(1 << 16, '\0');
  for (int status = unzGoToFirstFile(archive); status != UNZ_END_OF_LIST_OF_FILE;
       status = unzGoToNextFile(archive)) {
    cursor_->shorten_sizes(static_cast<std::size_t>(unzGetOffset64(archive)));
    unz_file_info64 stated{};
    if (status != UNZ_OK || unzGetCurrentFileInfo64(archive, &stated, name.data(), name.size(),
                                                    nullptr, 0, nullptr, 0) != UNZ_OK)
      throw Damaged("it cannot be unzipped");
    entries_.push_back({name.substr(0, stated.size_filename), stated.uncompressed_size,
                        static_cast<std::size_t>(unzGetOffset64(archive))});
  }
}

void ZipArchive::read(const Entry& entry, const std::function<void(std::string_view)>& take) {
  void* const archive = archive_.get();
  const auto require = [&](bool holds, const char* otherwise) {
    if (!holds) throw Damaged(entry.name + otherwise);
  };
  unz_file_info64 stated{};
  require(
      unzSetOffset64(archive, entry.offset) == UNZ_OK &&
          unzGetCurrentFileInfo64(archive, &stated, nullptr, 0, nullptr, 0, nullptr, 0) == UNZ_OK,
      " cannot be found");
  require((stated.flag & 1) == 0, " has a password");
  require((stated.compression_method == 0 || stated.compression_method == Z_DEFLATED) &&
              unzOpenCurrentFile(archive) == UNZ_OK,
          " cannot be unzipped");
  std::string piece(1 << 16, '\0');
  std::size_t size = 0;
  while (const int got =
             unzReadCurrentFile(archive, piece.data(), static_cast<unsigned>(piece.size()))) {
    require(got > 0, " cannot be unzipped");
    size += static_cast<std::size_t>(got);
    take({piece.data(), static_cast<std::size_t>(got)});
  }
  // minizip compares the checksum only of what has the stated size.
  require(unzCloseCurrentFile(archive) == UNZ_OK && size == entry.size,
          " does not match its checksum");
  take({});
}

}  // namespace hfhr::table
