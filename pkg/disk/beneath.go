package disk

// Beneath returns the device that s is part of, and where s starts in it. It
// lets this module's readers suit their ways to the medium.
func (s *section) Beneath() (Device, int64) { return s.dev, s.off }
