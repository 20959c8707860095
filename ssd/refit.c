/* Filling a drive takes long, and depends on few of its keys: one fill can serve many configs. */
#include "ssd/refit.h"

#include "ssd/drive.h"
#include "ssd/settings.h"

/* The fill goes straight to the FTL, and takes no modelled time or energy. */
static bool fill_ignores(const struct config *of_buffer, const struct section *section,
                         const struct setting *setting)
{
    if (section == &nand_section)
        return setting->unit == UNIT_TIME || setting->unit == UNIT_RATE ||
               setting->unit == UNIT_ENERGY;
    return setting->per_run || section == &host_section || config_values(of_buffer, section);
}

static bool configs_fill_alike(const struct config *one, const struct config *other)
{
    struct config of_buffer = {0};
    if (!buffer_add_sections(&of_buffer, &(struct error){0}))
        return false;
    for (size_t s = 0; s < one->section_count; s++) {
        const struct section *section = one->sections[s];
        for (size_t i = 0; i < section->count; i++) {
            const struct setting *setting = &section->settings[i];
            if (config_get(one, section, setting).integer !=
                    config_get(other, section, setting).integer &&
                !fill_ignores(&of_buffer, section, setting))
                return false;
        }
    }
    return true;
}

static bool carries_data(const struct ssd_setup *setup)
{
    return setup->payload || setup->image || setup->media;
}

bool ssd_fills_alike(const struct ssd_setup *one, const struct ssd_setup *other)
{
    return (one->prefill || one->precondition) && one->prefill == other->prefill &&
           one->precondition == other->precondition && !carries_data(one) && !carries_data(other) &&
           configs_fill_alike(&one->config, &other->config);
}

static struct ssd_result renew_buffer(struct ssd *ssd, const void *unused)
{
    (void)unused;
    firmware_renew_buffer(&ssd->firmware);
    return (struct ssd_result){0};
}

bool ssd_refit(struct ssd *ssd, const struct config *config, struct error *error)
{
    /* The modules point into the drive's config; those that copy from it are made anew. */
    ssd->config = ssd->kept.config = *config;
    if (!ssd_check_config(&ssd->config, &ssd->sizes, error))
        return false;
    ssd->kept.state.lba_size = ssd->sizes.lba_size;
    link_init(&ssd->link, &ssd->arena, &ssd->config);
    timing_init(&ssd->firmware.nand->timing, &ssd->firmware.arena, &ssd->config);
    if (!arena_ok(&ssd->arena, error) || !arena_ok(&ssd->firmware.arena, error))
        return false;
    if (drive_run(ssd, renew_buffer, NULL, 0).status != SSD_OK) {
        *error = ssd->halt.why;
        return false;
    }
    drive_start_counting(ssd, NULL);
    return true;
}
