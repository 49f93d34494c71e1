// Prints what mysql2 makes of some results, one JSON text a line. The argument is the port.
const mysql = require('mysql2/promise');

async function main() {
  const db = await mysql.createConnection({
    host: '127.0.0.1',
    port: Number(process.argv[2]),
    user: 'node',
    password: 'any',
    database: 'z4',
    timezone: 'Z',
    multipleStatements: true,
  });
  const print = ([rows]) => console.log(JSON.stringify(rows));
  const due = 'SELECT deliver_at, metadata, payload, attempts, last_retry FROM tasks'
    + ' WHERE queue = ? AND deliver_at >= ? ORDER BY deliver_at LIMIT ?';
  const values = ['emails', new Date('2122-04-16T12:00:01Z'), 1];
  print(await db.execute(due, values));
  print(await db.query(due, values));
  print(await db.execute('SELECT ? a, ? b, ? c, HEX(?) d', [null, true, '🚀', Buffer.from([0, 255])]));
  print(await db.query('SELECT 1 one; SELECT 7 / 2 two'));
  await db.changeUser({ user: 'other' });
  print(await db.query('SELECT USER() user'));
  await db.execute('DELETE FROM tasks').catch((error) => console.log(error.code));
  await db.end();
}

main();
