# Starts biglock from the device that this script came from.
# The variable bootargs, if it is set, becomes the command line.

# A U-Boot that looks for boot.scr names the device in devtype and devnum.
# One that looks for 6x_bootscript names it in dtype and disk.
if test "x${devtype}" = "xdhcp"; then
	setenv biglock_load "tftpboot 0x12000000 uImage"
elif test "x${distro_bootpart}" != "x"; then
	setenv biglock_load "load ${devtype} ${devnum}:${distro_bootpart} 0x12000000 ${prefix}uImage"
elif test "x${devtype}" != "x"; then
	setenv biglock_load "fatload ${devtype} ${devnum}:1 0x12000000 uImage"
elif test "x${dtype}" != "x"; then
	setenv biglock_load "fatload ${dtype} ${disk}:1 0x12000000 uImage"
else
	setenv biglock_load "fatload mmc 0:1 0x12000000 uImage"
fi

# An old U-Boot passes ATAGs. A new one has none, but has a device tree of its
# own. It gets a copy of that, because bootm makes the tree grow where it lies.
if run biglock_load; then
	if test "x${fdtcontroladdr}" = "x"; then
		bootm 0x12000000
	else
		fdt addr ${fdtcontroladdr}
		fdt move ${fdtcontroladdr} 0x18000000
		bootm 0x12000000 - 0x18000000
	fi
else
	echo "biglock: cannot boot: this failed: ${biglock_load}"
fi
