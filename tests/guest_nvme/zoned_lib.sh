# shellcheck shell=bash
# Shared by the guest tests of zoned drives.
source "$(dirname "${BASH_SOURCE[0]}")/../guest/lib.sh"

# 40 zones of 8 MiB that hold 6 MiB, on quick TLC flash with programs of 12 KiB.
# shellcheck disable=SC2034 # for the tests
zoned_drive=(--set ftl.mapping=zoned --set nand.channels=2 --set nand.dies=2 --set nand.planes=1
    --set nand.blocks=45 --set nand.pages=384 --set nand.cell_bits=3 --set ftl.spare=10%
    --set nand.program_time=30us --set nand.erase_time=100us --set buffer.size=2MiB
    --set zones.max_active=14 --set zones.max_open=12)

# In the guest: cut_power CONTROLLER...
cut_power() {
    local controller
    for controller; do
        nandu ctl "$controller" power-cut || true
    done
}
