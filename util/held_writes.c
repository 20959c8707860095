#include "util/held_writes.h"

#include <string.h>

bool held_extend_run(struct held_writes *held, struct held_write write)
{
    struct held_write *run = &held->run;
    if (!run->size)
        *run = (struct held_write){write.offset, 0, held->run_bytes};
    if (write.offset != run->offset + run->size || write.size > HELD_BYTES - run->size)
        return false;
    memcpy(held->run_bytes + run->size, write.bytes, write.size);
    run->size += write.size;
    return true;
}

bool held_follow(struct held_writes *held, struct held_write write)
{
    if (held->follower_count == HELD_FOLLOWERS || write.size > HELD_BYTES - held->follower_size)
        return false;
    write.bytes = memcpy(held->follower_bytes + held->follower_size, write.bytes, write.size);
    held->followers[held->follower_count++] = write;
    held->follower_size += write.size;
    return true;
}

static bool overlaps(const struct held_write *write, uint64_t offset, size_t size)
{
    return write->offset < offset + size && offset < write->offset + write->size;
}

const struct held_write *held_overlapping(const struct held_writes *held, uint64_t offset,
                                          size_t size)
{
    for (size_t i = held->follower_count; i-- > 0;) {
        if (overlaps(&held->followers[i], offset, size))
            return &held->followers[i];
    }
    return overlaps(&held->run, offset, size) ? &held->run : NULL;
}

void held_clear(struct held_writes *held)
{
    held->run = (struct held_write){0};
    held->follower_count = held->follower_size = 0;
}
