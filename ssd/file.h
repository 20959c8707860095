/* Media in a sparse file. Zeroed, it is closed. */
#pragma once

#include "util/media.h"

struct file {
    struct media media; /* The caller sets its `halt`. */
    int descriptor;
    uint64_t size;
    void *mapping; /* NULL until it is needed, and MAP_FAILED if there can be none. */
    const char *path;
    bool read_only;
    enum { FILE_CLOSED, FILE_OPEN, FILE_UNNAMED, FILE_UNFINISHED } state;
};

/* Locks it: any number of readers, or one writer. `path` outlives the file. */
bool file_open(struct file *file, const char *path, bool writable, struct error *error);
/* It leaves nothing behind unless it is published. A NULL `path` makes a temporary file. */
bool file_create(struct file *file, const char *path, uint64_t size, struct error *error);
bool file_publish(struct file *file, struct error *error);
bool file_close(struct file *file, struct error *error);
