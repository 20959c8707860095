#include "ssd/inspect.h"

#include <stdlib.h>

#include "ssd/drive.h"
#include "util/unreadable.h"

struct inspection {
    struct file file;
    struct halt halt;
    struct image_contents contents;
    struct firmware firmware;
    struct findings *findings; /* NULL if only the contents are wanted. */
    struct check_totals totals;
};

static void report_payload(const struct inspection *inspection, uint32_t physical)
{
    const struct nand *nand = inspection->firmware.nand;
    uint32_t page = nand_owner(nand, physical);
    /* What the host has made unreadable is no fault of the image. */
    if (unreadable_marked((struct page_bytes){nand->store.page, nand->geometry.unit_size, page}))
        return;
    char effect[128] = "it is a stale copy, so no data is lost";
    if (ftl_is_valid(inspection->firmware.ftl, physical)) {
        unsigned long long first = (unsigned long long)page * nand->geometry.unit_size;
        if (page < inspection->firmware.buffer_setup.logical_pages)
            (void)snprintf(effect, sizeof effect, "it holds logical page %u, bytes %llu to %llu",
                           page, first, first + nand->geometry.unit_size - 1);
        else
            (void)snprintf(effect, sizeof effect, "it holds a record of the FTL's own");
    }
    findings_add(inspection->findings, "block %u, page %u: the payload is damaged; %s",
                 nand_block_of(nand, physical), physical % nand->geometry.block_units, effect);
}

static void check_media(struct inspection *inspection)
{
    struct firmware *firmware = &inspection->firmware;
    if (!firmware_create(firmware, &inspection->contents.config, &inspection->file.media,
                         &inspection->halt, &inspection->halt.why))
        halt_now(&inspection->halt);
    inspection->totals.blocks = firmware->nand->geometry.blocks;
    inspection->totals.clean = inspection->contents.state.clean;
    inspection->totals.half_erased = inspection->contents.erasure.wiping;
    if (inspection->totals.half_erased)
        return;
    buffer_check_media(&firmware->buffer_setup, inspection->findings);
    ftl_survey(firmware->ftl, &firmware->scratch, inspection->findings);

    struct nand *nand = firmware->nand;
    for (uint32_t block = 0; block < nand->geometry.blocks; block++) {
        for (uint32_t page = nand_unit_at(nand, block, 0); page < nand_next_unit(nand, block);
             page++) {
            if (nand_owner(nand, page) >= PADDING)
                continue;
            inspection->totals.pages++;
            if (!store_read(&nand->store, page, nand->store.page))
                report_payload(inspection, page);
        }
    }
}

static bool examine(struct inspection *inspection)
{
    inspection->file.media.halt = &inspection->halt;
    if (setjmp(inspection->halt.landing))
        return false;
    image_load(&inspection->file.media, inspection->file.size, &inspection->contents,
               inspection->findings);
    if (inspection->findings)
        check_media(inspection);
    return true;
}

/* The caller frees what this returns. */
static struct inspection *inspect(const char *path, struct findings *findings, struct error *error)
{
    struct inspection *inspection = calloc(1, sizeof *inspection);
    if (!inspection) {
        error_set(error, ERROR_FAILED, "out of memory");
        return NULL;
    }
    inspection->findings = findings;
    bool ok = file_open(&inspection->file, path, false, error);
    if (ok && !examine(inspection)) {
        *error = inspection->halt.why;
        error_prefix(error, "%s", path);
        ok = false;
    }
    firmware_free(&inspection->firmware);
    struct error harmless; /* Nothing was written. */
    file_close(&inspection->file, &harmless);
    if (ok)
        return inspection;
    free(inspection);
    return NULL;
}

bool ssd_inspect(const char *path, struct config *config, struct snapshot *counters,
                 struct error *error)
{
    struct inspection *inspection = inspect(path, NULL, error);
    if (!inspection)
        return false;
    *config = inspection->contents.config;
    if (counters) {
        *counters = inspection->contents.lifetime;
        snapshot_subtract_totals(counters, &inspection->contents.baseline);
        ssd_derive_counters(config, counters);
    }
    free(inspection);
    return true;
}

bool ssd_check_image(const char *path, struct findings *findings, struct check_totals *totals,
                     struct error *error)
{
    struct inspection *inspection = inspect(path, findings, error);
    if (!inspection)
        return false;
    *totals = inspection->totals;
    free(inspection);
    return true;
}
