/* The buffer's settings, and the sizes that follow from them. */
#include "buffer/config.h"

#include "buffer/registry.h"
#include "hybrid_mem/nvram.h"

/* Leaves the policies room to number their ghosts after the entries. */
#define MOST_FRAMES (UINT32_C(1) << 30)

struct buffer_config {
    uint64_t policy, size, nvram;
};

static const struct setting settings[] = {
    {SETTING(struct buffer_config, policy), .fallback = "wap-lru", .choices = buffer_policy_name,
     .help = "What the buffer keeps, and where."},
    {SETTING(struct buffer_config, size), UNIT_SIZE, "32MiB", "0", "1TiB",
     "DRAM and NVRAM together. In `sim` and `compare` it may be a share of the trace's "
     "footprint, such as 10%.",
     .or_share = true},
    {SETTING(struct buffer_config, nvram), UNIT_SHARE, "80%", "0%", "100%",
     "The share of the size that is NVRAM, under a hybrid policy."},
};

static const struct section buffer_section = SECTION("buffer", struct buffer_config, settings);

const struct policy *policy_at(size_t index)
{
#define POLICY_ADDRESS(name) &name##_policy,
    static const struct policy *const policies[] = {EACH_POLICY(POLICY_ADDRESS) NULL};
    return policies[min_u64(index, COUNT_OF(policies) - 1)];
}

const struct policy *policy_of(const struct config *config)
{
    const struct buffer_config *buffer = config_values(config, &buffer_section);
    return policy_at(buffer->policy);
}

const char *buffer_policy_name(size_t index)
{
    return policy_at(index) ? policy_at(index)->name : NULL;
}

const char *buffer_policy_summary(size_t index)
{
    return policy_at(index) ? policy_at(index)->summary : NULL;
}

bool buffer_add_sections(struct config *config, struct error *error)
{
    bool ok = config_add_section(config, &buffer_section, error) &&
              config_add_section(config, &tier_sections[DRAM], error) &&
              config_add_section(config, &tier_sections[NVRAM], error);
    for (size_t i = 0; ok && policy_at(i); i++)
        ok = !policy_at(i)->section || config_add_section(config, policy_at(i)->section, error);
    return ok;
}

const void *policy_settings(const struct policy *policy, const struct config *config)
{
    return policy->section ? config_values(config, policy->section) : NULL;
}

uint64_t buffer_share(const struct config *config)
{
    const struct buffer_config *buffer = config_values(config, &buffer_section);
    return buffer->size & SETTING_SHARE ? buffer->size & ~SETTING_SHARE : 0;
}

bool buffer_check_config(const struct config *config, struct error *error)
{
    const struct buffer_config *buffer = config_values(config, &buffer_section);
    const struct nand_config *nand = config_values(config, &nand_section);
    const struct policy *policy = policy_of(config);
    if (policy->memory == NO_MEMORY || buffer_share(config))
        return true;
    uint64_t frames = buffer->size / nand->page_size;
    uint32_t least =
        policy->least_capacity ? policy->least_capacity(policy_settings(policy, config)) : 1;
    if (frames < least)
        return refuse(error,
                      "buffer.size: %s is too small for %s, which needs %u page%s; make it at "
                      "least %s, or set buffer.policy=none",
                      spell_integer(buffer->size, UNIT_SIZE).text, policy->name, least,
                      least == 1 ? "" : "s",
                      spell_integer(least * nand->page_size, UNIT_SIZE).text);
    if (frames > MOST_FRAMES)
        return refuse(error, "buffer.size: %s is too many pages; it can be at most %s",
                      spell_integer(buffer->size, UNIT_SIZE).text,
                      spell_integer(MOST_FRAMES * nand->page_size, UNIT_SIZE).text);
    return true;
}

struct buffer_sizes policy_sizes(const struct policy *policy, const struct config *config)
{
    const struct buffer_config *buffer = config_values(config, &buffer_section);
    const struct nand_config *nand = config_values(config, &nand_section);
    uint32_t frames = policy->memory == NO_MEMORY || buffer_share(config)
                          ? 0
                          : (uint32_t)(buffer->size / nand->page_size);
    uint32_t nvram =
        policy->memory == DRAM_AND_NVRAM ? (uint32_t)share_of(frames, buffer->nvram) : 0;
    return (struct buffer_sizes){frames - nvram, nvram,
                                 nvram_media_bytes(nvram, (uint32_t)nand->page_size)};
}

struct buffer_sizes buffer_sizes(const struct config *config)
{
    return policy_sizes(policy_of(config), config);
}
