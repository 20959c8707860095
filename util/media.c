#include "util/media.h"

#include <string.h>
#include <xxhash.h>

#include "util/numbers.h"

static _Noreturn void halt_on_errno(struct media *media, const char *action)
{
    error_set_errno(&media->halt->why, ERROR_FAILED, "cannot %s the drive's image", action);
    halt_now(media->halt);
}

void media_read(struct media *media, uint64_t offset, void *bytes, size_t size)
{
    if (!media->operations->read(media, offset, bytes, size))
        halt_on_errno(media, "read");
}

void media_read_often(struct media *media, uint64_t offset, void *bytes, size_t size)
{
    const struct media_operations *operations = media->operations;
    /* A plain read tells why it failed. */
    if (!operations->read_often || !operations->read_often(media, offset, bytes, size))
        media_read(media, offset, bytes, size);
}

void media_write(struct media *media, uint64_t offset, const void *bytes, size_t size)
{
    media->unsynced = true;
    if (!media->operations->write(media, offset, bytes, size))
        halt_on_errno(media, "write");
}

void media_discard(struct media *media, uint64_t offset, uint64_t size)
{
    media->unsynced = true;
    if (!media->operations->discard(media, offset, size))
        halt_on_errno(media, "free space in");
}

void media_wipe(struct media *media, uint64_t offset, uint64_t size)
{
    unsigned char bytes[16 * 1024];
    media->unsynced = true;
    if (!size || (media->operations->punch && media->operations->punch(media, offset, size)))
        return;
    for (uint64_t end = offset + size; offset < end; offset += sizeof bytes) {
        size_t length = min_u64(sizeof bytes, end - offset);
        /* What is blank is left alone, so that a sparse file does not grow. */
        media_read(media, offset, bytes, length);
        if (!is_blank(bytes, length))
            media_write(media, offset, memset(bytes, 0, length), length);
    }
}

void media_barrier(struct media *media)
{
    if (!media->syncs || !media->unsynced)
        return;
    if (!media->operations->sync(media))
        halt_on_errno(media, "sync");
    media->unsynced = false;
}

bool is_blank(const void *bytes, size_t size)
{
    const unsigned char *first = bytes;
    return *first == 0 && memcmp(first, first + 1, size - 1) == 0;
}

uint32_t media_checksum(const void *bytes, size_t size)
{
    return (uint32_t)XXH3_64bits(bytes, size);
}

void record_seal(void *record, size_t size)
{
    uint32_t checksum = media_checksum(record, size - sizeof checksum);
    memcpy((char *)record + size - sizeof checksum, &checksum, sizeof checksum);
}

void media_commit(struct media *media, uint64_t offset, void *record, size_t size)
{
    record_seal(record, size);
    media_barrier(media);
    media_write(media, offset, record, size);
}

static enum record_state classify(const unsigned char *record, size_t size)
{
    if (is_blank(record, size))
        return RECORD_BLANK;
    uint32_t checksum;
    memcpy(&checksum, record + size - sizeof checksum, sizeof checksum);
    return checksum == media_checksum(record, size - sizeof checksum) ? RECORD_VALID
                                                                      : RECORD_DAMAGED;
}

enum record_state record_inspect(void *record, size_t size, bool *mended)
{
    unsigned char *bytes = record;
    enum record_state state = classify(bytes, size);
    *mended = false;
    for (size_t bit = 0; state == RECORD_DAMAGED && bit < size * 8; bit++) {
        unsigned char mask = (unsigned char)(1U << bit % 8);
        bytes[bit / 8] ^= mask;
        state = classify(bytes, size);
        if (state == RECORD_DAMAGED)
            bytes[bit / 8] ^= mask;
        else
            *mended = true;
    }
    return state;
}

enum record_state record_verify(void *record, size_t size)
{
    bool mended;
    return record_inspect(record, size, &mended);
}
