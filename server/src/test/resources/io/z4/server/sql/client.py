"""Prints what PyMySQL makes of some results. The argument is the port."""
import sys

import pymysql


def connect(**options):
    return pymysql.connect(host="127.0.0.1", port=int(sys.argv[1]), user="python", database="z4", **options)


def show(db, statement, *values):
    with db.cursor() as cursor:
        cursor.execute(statement, values or None)
        print(ascii(cursor.fetchall()))


with connect(password="any") as db:
    show(db, "SELECT deliver_at, metadata, payload, attempts, last_retry FROM tasks WHERE queue = %s", "Emails")
    show(db, "SELECT COUNT(*), 7 / 2, 1e0, TIME '-01:00:00', DATE '2020-01-02' FROM tasks WHERE payload = %s", b"\x00\xff\x80")
    db.begin()
    db.commit()
    db.ping(reconnect=False)
    db.select_db("information_schema")
    show(db, "SELECT DATABASE()")

with connect(charset="latin1") as db:
    show(db, "SELECT queue, CHAR_LENGTH('é€'), HEX('€') FROM tasks WHERE queue LIKE 'zoë%'")

with connect(cursorclass=pymysql.cursors.SSCursor) as db, db.cursor() as cursor:
    cursor.execute("SELECT a.id FROM tasks a, tasks b, tasks c")
    print(sum(1 for _ in cursor))
