/* The configuration space of a PCI Express endpoint with one BAR and MSI-X. */
#pragma once

#include <linux/pci_regs.h>

#include "host_if/nvme/controller.h"

/* BAR 0 holds the controller's registers, then these. */
enum {
    MSIX_TABLE_AT = CONTROLLER_REGISTER_BYTES,
    MSIX_PENDING_AT = MSIX_TABLE_AT + 0x1000,
    BAR_BYTES = MSIX_PENDING_AT + 0x1000,
};

struct pci_config {
    uint8_t bytes[PCI_CFG_SPACE_EXP_SIZE];
    uint8_t writable[PCI_CFG_SPACE_EXP_SIZE]; /* The bits of each byte that the host may change. */
};

void pci_reset(struct pci_config *config);
/* The range must lie within the space. */
void pci_write(struct pci_config *config, size_t offset, const uint8_t *bytes, size_t size);
/* Whether writing these bytes asks for a Function Level Reset. */
bool pci_write_resets(size_t offset, const uint8_t *bytes, size_t size);
bool pci_is_bus_master(const struct pci_config *config);
