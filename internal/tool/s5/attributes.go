package s5

import (
	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
)

var treeFlag = cli.Flag{Name: "recursive", Letter: "R", Usage: "change all that lies below a directory too, without following links"}

var chmodCommand = cli.Command{
	Name:        "chmod",
	Summary:     "change files' permissions",
	Synopsis:    []string{"[-R] TARGET MODE PATH..."},
	Description: "MODE is octal, or symbolic as for chmod(1). There is no umask: +x means a+x.",
	Examples:    []string{"s5 chmod disk.img 4755 /bin/su", "s5 chmod -R disk.img go-w /usr"},
	Flags:       writingFlags(treeFlag),
	MinOperands: 3, MaxOperands: cli.Any,
	Run: func(c *cli.Context) error {
		mode, err := parseMode(c.Operands[1])
		if err != nil {
			return cli.Usagef("%w", err)
		}
		return writing(func(w *writer) error { return w.overrideEach(w.operands[1:], overrides{mode: mode}) })(c)
	},
}

var chownCommand = cli.Command{
	Name:     "chown",
	Summary:  "change files' owner and group",
	Synopsis: []string{"[-R] TARGET [USER][:GROUP] PATH..."},
	Description: `
USER and GROUP are numbers, or names in the volume's own /etc/passwd and
/etc/group. Set-id bits are kept.`,
	Examples:    []string{"s5 chown disk.img 0:3 /etc/passwd", "s5 chown -R disk.img bin:bin /usr/bin"},
	Flags:       writingFlags(treeFlag, cli.Flag{Name: "no-dereference", Letter: "h", Usage: "change a symbolic link, not what it points to"}),
	MinOperands: 3, MaxOperands: cli.Any,
	Run: writing(func(w *writer) error {
		owner, err := parseOwner(w.volume, w.operands[0])
		if err != nil {
			return err
		}
		return w.overrideEach(w.operands[1:], overrides{owner: owner})
	}),
}

// overrides are the attributes that the user asks for.
type overrides struct {
	mode  modeChange // May be nil.
	owner ownerChange
}

// withOverrides is writing for a command that has modeFlag and ownerFlag.
func withOverrides(change func(*writer, overrides) error) func(*cli.Context) error {
	return func(c *cli.Context) (err error) {
		var o overrides
		if c.IsSet(modeFlag.Name) {
			if o.mode, err = parseMode(c.String(modeFlag.Name)); err != nil {
				return cli.Usagef("%w", err)
			}
		}
		return writing(func(w *writer) (err error) {
			if c.IsSet(ownerFlag.Name) {
				if o.owner, err = parseOwner(w.volume, c.String(ownerFlag.Name)); err != nil {
					return err
				}
			}
			return change(w, o)
		})(c)
	}
}

func (w *writer) override(ino s5.Ino, o overrides) error {
	n, err := w.Inode(ino)
	if err != nil {
		return err
	}
	return w.Update(ino, func(a *edit.Attributes) {
		if o.mode != nil && n.Mode.Type() != s5.TypeSymlink {
			a.Perm = o.mode(n.Mode)
		}
		if o.owner.uid != nil {
			a.UID = *o.owner.uid
		}
		if o.owner.gid != nil {
			a.GID = *o.owner.gid
		}
	})
}

func (w *writer) overrideEach(operands []string, o overrides) error {
	recursive := w.c.Bool(treeFlag.Name)
	var change func(place, file) error
	change = func(p place, f file) error {
		if err := w.override(f.ino, o); err != nil || !recursive || !f.Mode.IsDir() {
			return err
		}
		return w.below(p, f.ino, change)
	}
	return w.each(operands, func(operand string) error {
		p, f, err := w.existing(operand)
		if p.dir != 0 && !w.c.Bool("no-dereference") {
			f, err = w.file(w.Resolve(operand))
		}
		if err != nil {
			return err
		}
		return change(p, f)
	})
}
