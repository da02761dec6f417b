# Each "want" lists what a firmware with no messages gives for its line. mcu.lookup_command("in_a_comment")
"""mcu.lookup_command("in_a_docstring")"""
PREFIX = "dryer"
STOP: str = PREFIX + "_stop"
LATE = None


def pieces(mcu, oid, pin):
    mcu.lookup_command("plain a=%c")  # want: breaking plain a=%c
    mcu.lookup_command(  # want: breaking split a=%c b=%u
        'split a=%c'  # a comment ) with "quotes"
        r" b=%u", cq=None)
    mcu.lookup_command(cq=None, msgformat=("key" + u"word"))  # want: breaking keyword
    mcu.lookup_command("""es\x63aped""" " a=\045c")  # want: breaking escaped a=%c
    mcu.lookup_query_command("ask", "answer v=%u")  # want: breaking ask | breaking answer v=%u
    mcu.add_config_cmd("percent oid=%d pin=%s" % (oid, pin))  # want: breaking percent oid=? pin=?
    mcu.add_config_cmd("named oid=%(oid)d" % {"oid": oid})  # want: breaking named oid=?
    mcu.add_config_cmd("braces oid={} pin={p}".format(oid, p=pin))  # want: breaking braces oid=? pin=?
    mcu.add_config_cmd(f"f oid={oid:#x} " f'pin={pin["a"]!s}')  # want: breaking f oid=? pin=?
    mcu.add_config_cmd(f"nested a={f"{oid}"} b={oid != 1:{pin}}")  # want: breaking nested a=? b=?
    mcu.add_config_cmd("sum oid=" + str(oid + 1))  # want: breaking sum oid=?
    mcu.register_response(print, "by_name", oid)  # want: notice by_name
    mcu.register_response(print, "#output")
    mcu.register_response(print, "first a=%c".split()[0])  # want: notice first
    compat.register_response(mcu, lambda p: None, "shifted a=%c")  # want: breaking shifted a=%c
    mcu.register_serial_response(print, "whole a=%c", oid)  # want: breaking whole a=%c
    if oid: x = 1; mcu.lookup_command("inline")  # want: breaking inline


def variables(mcu, fast):
    mcu.lookup_command(STOP)  # want: breaking dryer_stop
    mcu.lookup_command(f"{PREFIX}_f a=%c")  # want: breaking dryer_f a=%c
    mcu.lookup_command("%s_p a=%%c" % (PREFIX,))  # want: breaking dryer_p a=%c
    text = "earlier"
    text = "later"
    if fast:
        text = "perhaps"
    mcu.lookup_command(text)  # want: breaking later | breaking perhaps
    text = "too_late"
    mcu.lookup_command("yes" if fast else "no")  # want: breaking yes | breaking no


class Sensor:
    READ = "sensor_read"

    def __init__(self, mcu, report="default_report"):
        self.config = "sensor oid=%d bus=%%s" % mcu.create_oid()
        mcu.register_response(print, report)

    def build(self, mcu):
        self.config = self.config % "spi1"
        mcu.add_config_cmd(self.config)  # want: breaking sensor oid=? bus=?
        mcu.lookup_command(self.READ)  # want: breaking sensor_read
        self.find(mcu, "wrapped a=%c")  # want: breaking wrapped a=%c
        self.find(mcu, mcu.name)  # want: unreadable
        self.inherited = self.inherited % "spi1"
        mcu.add_config_cmd(self.inherited)  # want: unreadable

    def try_lookup_command(self, text):
        return self.mcu.try_lookup_command(text)

    def find(self, mcu, text):
        return mcu.lookup_command(text)


Sensor(None)  # want: notice default_report


def unreadable(mcu, given, *args):
    mcu.lookup_command(given)  # want: unreadable
    mcu.lookup_command(*args)  # want: unreadable
    mcu.lookup_command(LATE)  # want: unreadable
    mcu.lookup_command(TABLE["x"])  # want: unreadable
    mcu.lookup_command(given.lower() + "_stream en=%u")  # want: breaking ?_stream en=%u
    mcu.lookup_command(given.lower() + "ve")  # want: unreadable
    mcu.add_config_cmd("some oid=1 %s" % given)  # want: unreadable
    mcu.try_lookup_command(f"{given} a=%c")  # want: notice ? a=%c
    alias = mcu.lookup_command  # want: unreadable
    hand_on(alias)
    getattr(mcu, "add_config_cmd")("hidden")  # want: unreadable
    text = "grows"
    text += " a=%c"
    mcu.lookup_command(text)  # want: unreadable
    for each in args:
        mcu.lookup_command(each)  # want: unreadable
    return [mcu.lookup_command(PREFIX2) for PREFIX2 in args]  # want: unreadable
