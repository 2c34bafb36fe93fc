// The .celt file's container is the server's business, so reading and writing one are the lab's only uploads.
import { linkParameter } from '../link.js';

export async function transcodeAtServer(body: Blob, query: Record<string, string>): Promise<Blob> {
  const token = linkParameter('token');
  const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
  const url = `v1/transcode?${new URLSearchParams(query).toString()}`;
  const response = await fetch(url, { method: 'POST', body, headers }).catch(() => {
    throw new Error('.celt files are converted by the server, which cannot be reached');
  });
  if (response.ok) return response.blob();
  if (response.status === 401) {
    throw new Error('.celt files are converted by the server, which needs a link whose token has the transcode right');
  }
  const answer = (await response.json().catch(() => ({}))) as { message?: string };
  throw new Error(answer.message ?? `the server answered with HTTP status ${response.status}`);
}
