#include "util/unreadable.h"

#include <string.h>
#include <xxhash.h>

#include "util/numbers.h"

#define MAGIC "NANDUBAD"

struct note {
    char magic[8];
    uint64_t checksum;
    sector_set sectors;
};

_Static_assert(sizeof(struct note) == 32, "stored layout");

/* Of all the page but the checksum in the note at `at`, and of the page's number. */
static uint64_t checksum_around(struct page_bytes page, size_t at)
{
    size_t rest = at + offsetof(struct note, sectors);
    return XXH3_64bits_withSeed((char *)page.bytes + rest, page.size - rest,
                                XXH3_64bits_withSeed(page.bytes, at, page.page));
}

void unreadable_mark(struct page_bytes page, sector_set sectors)
{
    char *bytes = page.bytes;
    size_t first = 0;
    for (size_t sector = page.size / SECTOR_BYTES; sector-- > 0;) {
        if (sectors >> sector & 1)
            memset(bytes + (first = sector * SECTOR_BYTES), 0, SECTOR_BYTES);
    }
    struct note note = {.sectors = sectors};
    memcpy(note.magic, MAGIC, sizeof note.magic);
    memcpy(bytes + first, &note, sizeof note);
    note.checksum = checksum_around(page, first);
    memcpy(bytes + first, &note, sizeof note);
}

sector_set unreadable_marked(struct page_bytes page)
{
    for (size_t at = 0; page.bytes && at < page.size; at += SECTOR_BYTES) {
        struct note note;
        memcpy(&note, (char *)page.bytes + at, sizeof note);
        if (!memcmp(note.magic, MAGIC, sizeof note.magic) &&
            note.checksum == checksum_around(page, at))
            return note.sectors;
    }
    return 0;
}

uint32_t unreadable_first(struct page_bytes page, uint32_t from, uint32_t to)
{
    sector_set marked = unreadable_marked(page);
    while (marked && from < to && !(marked >> from / SECTOR_BYTES & 1))
        from = (from / SECTOR_BYTES + 1) * SECTOR_BYTES;
    return min_u32(from, to);
}
