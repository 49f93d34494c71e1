// The members as this peer knows them, which needs no quorum.

import { capital, count, size, some } from '../base/format.js';
import { all, el, h, useTitle } from '../base/view.js';
import { Card, Facts, Heading, Notice, Table, Tile, figure, none } from '../parts/blocks.js';

const diskOf = (survey, member) => survey.disks.find((disk) => disk.member_id === member.id);

/** Without a leader nobody reports on the members, so it counts who has answered this peer. */
const isUp = (survey, member) =>
  (survey.info.leader_id ? member.reachable : diskOf(survey, member) !== undefined);

/** A `tone` and a `label`, and `advice` unless all is well. Null before the first answer. */
export function healthOf({ data: survey, failure }) {
  if (failure) return { tone: 'bad', label: 'Unreachable' };
  if (!survey) return null;
  const { members, leader_id: leader } = survey.info;
  const voters = members.filter(({ role }) => role !== 'learner');
  const down = members.filter((member) => !isUp(survey, member));
  const up = voters.filter((member) => !down.includes(member)).length;
  const low = survey.disks.filter((disk) => disk.low).map((disk) => disk.member_id);
  if (members.length === 0) {
    return { tone: 'bad', label: 'In no cluster', advice: 'Bootstrap this peer, or add it to a cluster.' };
  } else if (!leader) {
    const majority = Math.floor(voters.length / 2) + 1;
    return up < majority
      ? { tone: 'bad', label: 'No quorum', advice:
        `This peer reaches ${up} of ${some(voters.length, 'voting member')}, and a leader needs ` +
        `${majority}. Tasks are neither taken nor delivered until more are back.` }
      : { tone: 'bad', label: 'No leader', advice:
        'A majority answers, so an election should end soon. If it does not, check the Raft ports.' };
  } else if (low.length > 0) {
    return { tone: low.includes(leader) ? 'bad' : 'warn', label: 'Disk nearly full', advice:
      `Too little is free on ${low.join(', ')}. A leader in that state refuses pushes.` };
  } else if (down.length > 0) {
    return { tone: 'warn', label: `${some(down.length, 'peer')} down`, advice:
      `The leader does not hear from ${down.map(({ id }) => id).join(', ')}. A majority is still up.` };
  }
  return { tone: 'good', label: 'Healthy' };
}

export function Cluster({ cluster: { data: survey } }) {
  useTitle('Cluster');
  if (!survey) return h(Heading, { title: 'Cluster' });
  const { info } = survey;
  const up = info.members.filter((member) => isUp(survey, member)).length;
  const bytes = (field) => (member) => {
    const disk = diskOf(survey, member);
    return disk ? el('span', { class: field === 'free_bytes' && disk.low && 'error' }, size(disk[field])) : none();
  };
  const address = ({ host, queue_port: port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const columns = [
    { title: 'Peer', class: 'name',
      cell: ({ id }) => [el('bdi', id), id === info.server_id && el('span.muted', ' (this one)')] },
    { title: 'Role', class: 'lead', cell: (member) => el('span.badges',
      el('span.badge', { class: member.role === 'leader' && 'ready' }, capital(member.role)),
      isUp(survey, member) ? el('span.badge.good', 'Up') : el('span.badge.bad', 'Unreachable')) },
    { title: 'gRPC address', class: 'code whole', cell: address },
    { title: 'Release', cell: ({ release }) => release || none() },
    { title: 'Lag', class: 'number', cell: ({ lag }) => (info.leader_id ? figure(lag) : none()) },
    { title: 'Store', class: 'number', cell: bytes('store_bytes') },
    { title: 'Log', class: 'number', cell: bytes('log_bytes') },
    { title: 'Disk free', class: 'number', cell: bytes('free_bytes') },
  ];
  return all(
    h(Heading, { title: 'Cluster' }),
    info.upgrade_due && h(Notice, { tone: 'warn', title: 'An upgrade is due' },
      'Every peer runs a release that knows a higher cluster version. Run z4t upgrade to use it. ' +
      'After that, no peer can go back to an older release.'),
    el('.tiles.row',
      h(Tile, { label: 'Leader', value: info.leader_id || 'None', tone: !info.leader_id && 'bad' }),
      h(Tile, { label: 'Peers up', value: `${up} of ${info.members.length}`,
        tone: up < info.members.length && 'warn' }),
      h(Tile, { label: 'Term', value: count(info.term) })),
    info.members.length > 0 && h(Card, null,
      h(Table, { name: 'Peers', columns, rows: info.members, keyOf: ({ id }) => id,
        toneOf: (member) => !isUp(survey, member) && 'stuck' }),
      el('footer.pager', el('span.muted', 'Lag is how many committed entries a peer lacks.'))),
    h(Card, { title: 'This peer' }, h(Facts, { rows: [
      ['Id', info.server_id],
      ['Cluster', info.cluster_id || none()],
      ['Cluster version', info.version || none()],
      ['Applied entries', count(info.applied_index)],
    ] })),
  );
}
