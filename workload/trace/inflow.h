/*
 * A file's bytes in blocks, with gzip undone. libarchive could undo it too, but does not look at
 * gzip's checksum, so a flipped bit would become a wrong address.
 */
#pragma once

#include <zlib.h>

#include "util/numbers.h"

enum { INFLOW_BLOCK_BYTES = 64 * 1024 };

/* Zeroed, it is closed. */
struct inflow {
    int fd;
    bool is_gzip, in_member;
    z_stream stream;   /* Its input is the unused part of `raw`, also where nothing is inflated. */
    uint64_t position; /* In the file. */
    uint64_t given;    /* Where the blocks of inflow_next() have got to. */
    const char *fault; /* Why a call has failed. */
    unsigned char raw[INFLOW_BLOCK_BYTES], inflated[INFLOW_BLOCK_BYTES];
};

/* `fd` is at the file's start, and stays the caller's. Close the inflow even if this fails. */
bool inflow_open(struct inflow *inflow, int fd);
void inflow_close(struct inflow *inflow);

/* The length of the next block, 0 at the end, or -1. */
long inflow_next(struct inflow *inflow, const void **block);
/* Like lseek(), for a file that is not gzip. */
int64_t inflow_seek(struct inflow *inflow, int64_t offset, int whence);
/* Reads what is left of a gzip file, for the checksum at its end. */
bool inflow_finish(struct inflow *inflow);
