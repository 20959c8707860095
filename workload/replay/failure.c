#include "workload/replay/failure.h"

#include <inttypes.h>

bool explain_drive_failure(const struct ssd *ssd, struct ssd_result result, struct error *error)
{
    const struct error *halt = ssd_halted(ssd);
    if (halt)
        return failure(error, "the drive halted: %.900s", halt->text);
    if (result.status == SSD_READ_ONLY)
        return failure(error, "the drive is worn out, and has turned read-only");
    if (result.status == SSD_MEDIA_ERROR)
        return failure(error, "the drive cannot read byte %" PRIu64, result.bad_offset);
    return failure(error, "the request is outside the drive");
}
