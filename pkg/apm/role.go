package apm

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Role is what a partition is for.
type Role string

// The roles.
const (
	RoleRoot         Role = "root"
	RoleUsr          Role = "usr"
	RoleRootUsr      Role = "root+usr"
	RoleSwap         Role = "swap"
	RoleAutorecovery Role = "autorecovery"
	RoleUnix         Role = "unix"
	RoleHFS          Role = "hfs"
)

type unixRole struct {
	role       Role
	kind       FSType
	flags      BZBFlags
	mountPoint string
}

var unixRoles = []unixRole{
	{RoleRoot, FSStandard, Root, "/"},
	{RoleUsr, FSStandard, Usr, "/usr"},
	{RoleRootUsr, FSStandard, Root | Usr, "/"},
	{RoleSwap, FSSwap, Critical, ""},
	{RoleAutorecovery, FSAutorecovery, 0, ""},
	{RoleUnix, FSStandard, 0, ""},
}

// Roles returns every role.
func Roles() []Role {
	var roles []Role
	for _, r := range unixRoles {
		roles = append(roles, r.role)
	}
	return append(roles, RoleHFS)
}

// Role returns the entry's role, or "" if it has none.
func (e *Entry) Role() Role {
	if e.Is(TypeHFS) {
		return RoleHFS
	}
	for _, r := range unixRoles {
		if e.Is(TypeUnix) && e.HasBZB() && r.kind == e.BZB.Type && (r.kind != FSStandard || r.flags == e.BZB.Flags&(Root|Usr)) {
			return r.role
		}
	}
	return ""
}

// SetRole sets the type, flags and bzb that A/UX needs for a role. It keeps
// what an existing bzb says about bad blocks, its cluster and its times; made
// is used if there is no time of creation yet.
func (e *Entry) SetRole(role Role, made time.Time) error {
	if role == RoleHFS {
		if e.HasBZB() {
			e.BZB = BZB{}
		}
		e.Type, e.Flags = NewText(TypeHFS), e.Flags|usable|InUse
		return nil
	}
	i := slices.IndexFunc(unixRoles, func(r unixRole) bool { return r.role == role })
	if i < 0 {
		return fmt.Errorf("there is no role %q; choose from %v", role, Roles())
	}
	if e.IsDriver() || e.Is(TypeMap) || e.Is(TypeFree) {
		return errors.New("a driver, free space or the map itself cannot have a role")
	}
	r, b := unixRoles[i], &e.BZB
	if !e.HasBZB() {
		*b = BZB{Magic: BZBMagic}
	}
	if e.Role() != role {
		b.Flags &^= Critical | SliceMask
		b.MountPoint = [len(b.MountPoint)]byte{}
		copy(b.MountPoint[:], r.mountPoint)
	}
	e.Type, e.Flags = NewText(TypeUnix), e.Flags|usable
	b.Type, b.Flags = r.kind, b.Flags&^(Root|Usr)|r.flags
	if role == RoleSwap {
		b.Inode = 0
	}
	if b.Made == 0 {
		b.Made = uint32(made.Unix())
	}
	if e.LogicalBlocks == 0 {
		e.LogicalBlocks = e.Blocks
	}
	return nil
}

// A Slice is the last number in an A/UX device name, such as /dev/dsk/c0d0s2.
type Slice int

// Slices with a fixed use.
const (
	NoSlice   Slice = -1
	RootSlice Slice = 0
	SwapSlice Slice = 1
	UsrSlice  Slice = 2
	HFSSlice  Slice = 30
)

// A claim is the slice that an entry asks for.
type claim struct {
	slice Slice
	// anyCluster is false if it holds only when booting the entry's cluster.
	anyCluster bool
}

// claim disregards whether A/UX would look at the entry.
func (e *Entry) claim() claim {
	role, field := e.Role(), Slice(e.BZB.Flags&SliceMask)
	switch {
	case role == RoleHFS:
		return claim{HFSSlice, true}
	case !e.Is(TypeUnix) || !e.HasBZB() || field > HFSSlice:
		return claim{slice: NoSlice}
	case field != 0:
		return claim{field - 1, true}
	case role == RoleSwap:
		return claim{SwapSlice, true}
	case role == RoleRoot || role == RoleRootUsr:
		return claim{slice: RootSlice}
	case role == RoleUsr:
		return claim{slice: UsrSlice}
	}
	return claim{slice: NoSlice}
}

// visible reports whether A/UX considers entry n when it looks for a slice.
func (m *Map) visible(n int) bool {
	e := m.Entry(n)
	return m.Stride == disk.Sector && int64(n) <= int64(m.Entries[0].MapEntries) && e.Flags&(Valid|Allocated) == Valid|Allocated &&
		(e.Type.String() == TypeUnix || e.Type.String() == TypeHFS)
}

// Slices returns, for each of Entries, the slice that A/UX 2.0 would give it
// when booted from an autorecovery cluster, which is usually 0.
func (m *Map) Slices(bootCluster uint8) []Slice {
	given := slices.Repeat([]Slice{NoSlice}, len(m.Entries))
	taken := map[Slice]bool{NoSlice: true}
	for _, cluster := range []uint8{bootCluster, 0} {
		for i := range m.Entries {
			e := &m.Entries[i]
			if c := e.claim(); !taken[c.slice] && m.visible(i+1) && (c.anyCluster || e.BZB.Cluster == cluster) {
				given[i], taken[c.slice] = c.slice, true
			}
		}
	}
	return given
}
