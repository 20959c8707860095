#include "workload/trace/inflow.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* Added to the window's bits, this makes zlib expect gzip's header and trailer. */
enum { GZIP_WRAPPER = 16 };

static bool fail(struct inflow *inflow, const char *why)
{
    inflow->fault = why;
    return false;
}

/* Reads until `raw` holds at least that many bytes, or the file ends. */
static bool refill(struct inflow *inflow, size_t least)
{
    z_stream *stream = &inflow->stream;
    stream->next_in = inflow->raw;
    while (stream->avail_in < least) {
        ssize_t length =
            read(inflow->fd, inflow->raw + stream->avail_in, sizeof inflow->raw - stream->avail_in);
        if (length == 0)
            break;
        if (length < 0 && errno == EINTR)
            continue;
        if (length < 0)
            return fail(inflow, strerror(errno));
        stream->avail_in += (unsigned)length;
        inflow->position += (uint64_t)length;
    }
    return true;
}

bool inflow_open(struct inflow *inflow, int fd)
{
    static const unsigned char magic[] = {0x1f, 0x8b};
    *inflow = (struct inflow){.fd = fd};
    if (!refill(inflow, sizeof magic))
        return false;
    if (memcmp(inflow->raw, magic, sizeof magic) != 0)
        return true;
    inflow->is_gzip = inflateInit2(&inflow->stream, MAX_WBITS + GZIP_WRAPPER) == Z_OK;
    return inflow->is_gzip || fail(inflow, "cannot set up zlib");
}

void inflow_close(struct inflow *inflow)
{
    if (inflow->is_gzip)
        (void)inflateEnd(&inflow->stream);
    inflow->is_gzip = false;
}

/* Files that were joined are a member each, and zeros may pad the last. */
static bool inflate_some(struct inflow *inflow)
{
    z_stream *stream = &inflow->stream;
    for (; !inflow->in_member && stream->avail_in && !*stream->next_in; stream->avail_in--)
        stream->next_in++;
    if (!inflow->in_member && !stream->avail_in)
        return true;
    int status = inflate(stream, Z_NO_FLUSH);
    inflow->in_member = status != Z_STREAM_END;
    if (status == Z_STREAM_END)
        status = inflateReset(stream);
    if (status == Z_BUF_ERROR)
        return fail(inflow, "it ends in the middle of gzip data");
    return status == Z_OK || fail(inflow, stream->msg ? stream->msg : zError(status));
}

static long next_inflated(struct inflow *inflow)
{
    z_stream *stream = &inflow->stream;
    stream->next_out = inflow->inflated;
    stream->avail_out = sizeof inflow->inflated;
    while (stream->next_out == inflow->inflated) {
        if (!stream->avail_in && !refill(inflow, 1))
            return -1;
        if (!stream->avail_in && !inflow->in_member)
            break;
        if (!inflate_some(inflow))
            return -1;
    }
    return stream->next_out - inflow->inflated;
}

static long next_raw(struct inflow *inflow)
{
    if (!inflow->stream.avail_in && !refill(inflow, 1))
        return -1;
    long length = inflow->stream.avail_in;
    inflow->stream.avail_in = 0;
    return length;
}

long inflow_next(struct inflow *inflow, const void **block)
{
    *block = inflow->is_gzip ? inflow->inflated : inflow->raw;
    long length = inflow->is_gzip ? next_inflated(inflow) : next_raw(inflow);
    inflow->given += length > 0 ? (uint64_t)length : 0;
    return length;
}

int64_t inflow_seek(struct inflow *inflow, int64_t offset, int whence)
{
    int64_t unused = whence == SEEK_CUR ? inflow->stream.avail_in : 0;
    int64_t position = lseek(inflow->fd, offset - unused, whence);
    if (position >= 0) {
        inflow->stream.avail_in = 0;
        inflow->position = inflow->given = (uint64_t)position;
    }
    return position;
}

bool inflow_finish(struct inflow *inflow)
{
    long length = inflow->is_gzip;
    while (length > 0)
        length = next_inflated(inflow);
    return length == 0;
}
