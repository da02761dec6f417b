package codec

func (b *Binding) DecodeArgs(src []byte, d *Declaration, args []Arg) (int, error) {
	return b.decodeArgs(src, d, args)
}

func (d *Declaration) Text(args ...Arg) string { return d.sprintArgs(args...) }
