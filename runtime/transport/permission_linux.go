package transport

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// udevDelay is how long after a device appears its permissions may still be
// set. Waiting for an older one would only hide the error.
const udevDelay = 10 * time.Second

// noPermission explains why the device at path may not be opened.
func noPermission(path string, now time.Time) error {
	var stat unix.Stat_t
	if unix.Stat(path, &stat) != nil {
		return fmt.Errorf("%w: this user may not enter a directory on the way to the device", fs.ErrPermission)
	}
	group := strconv.FormatUint(uint64(stat.Gid), 10)
	if g, err := user.LookupGroupId(group); err == nil {
		group = g.Name
	}
	groups, _ := os.Getgroups() // without them, the advice is only less exact
	member := slices.Contains(append(groups, os.Getegid()), int(stat.Gid))

	// Joining the group does not help if the group has no access, and is bad advice if it is root's.
	const groupReadWrite = 0o060
	advice := fmt.Sprintf("the device belongs to group %s; run sudo usermod -aG %[1]s $USER, then log in again", group)
	if stat.Mode&groupReadWrite != groupReadWrite || member || stat.Gid == 0 {
		advice = fmt.Sprintf("the device has mode %03o and group %s; "+
			"give a group of yours, such as dialout, read and write access, with a udev rule or chmod", stat.Mode&0o777, group)
	}
	err := fmt.Errorf("%w: %s", fs.ErrPermission, advice)
	if now.Sub(time.Unix(stat.Ctim.Unix())) < udevDelay {
		return notYetError{err}
	}
	return err
}
