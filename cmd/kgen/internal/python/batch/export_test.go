package batch

// ForgoLandlock makes the host run as on a kernel that has none.
func (h *Host) ForgoLandlock() { h.landlock = false }
