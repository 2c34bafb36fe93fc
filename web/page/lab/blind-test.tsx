import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Button, Choice } from '../controls.js';
import { useKeys } from '../keys.js';
import type { Side } from './player.js';

/** Fixed beforehand: somebody who may stop when ahead can always beat chance. */
const TRIALS = 12;
const CONVINCING = 0.05;

type Letter = 'A' | 'B' | 'X';

const drawSide = (): Side => (Math.random() < 0.5 ? 'original' : 'decoded');

/** The chance of getting at least so many right by tossing a coin. */
function chanceOfGuessing(right: number): number {
  let chance = 0;
  for (let count = 0, term = 0.5 ** TRIALS; count <= TRIALS; count++) {
    if (count >= right) chance += term;
    term *= (TRIALS - count) / (count + 1);
  }
  return chance;
}

function verdictOn(right: number): string {
  const chance = chanceOfGuessing(right);
  const odds = chance < 0.001 ? 'under 0.1' : (100 * chance).toFixed(1);
  const verdict =
    chance < CONVINCING ? 'You can hear the difference.' : 'That does not show that you hear a difference.';
  return `${right} of ${TRIALS} right. Guessing does as well ${odds}% of the time. ${verdict}`;
}

/** ABX: A is the original, B the decoded clip, and X one of the two, drawn anew for each trial. */
export function BlindTest({ onHear }: { onHear: (side: Side) => void }): VNode {
  const [letter, setLetter] = useState<Letter>('X');
  const [hidden, setHidden] = useState(drawSide);
  const [answers, setAnswers] = useState<boolean[]>([]);
  const over = answers.length === TRIALS;
  const side = letter === 'X' ? hidden : letter === 'A' ? 'original' : 'decoded';
  const keys = useKeys<HTMLDivElement>({ a: () => setLetter('A'), b: () => setLetter('B'), x: () => setLetter('X') });
  useLayoutEffect(() => onHear(side), [side]);

  function answer(guess: Side): void {
    setAnswers([...answers, guess === hidden]);
    setHidden(drawSide());
    setLetter('X');
  }

  return (
    <div ref={keys} class="blind">
      <Choice<Letter>
        label="Listen to"
        hideLabel
        options={[
          ['A', 'A · original'],
          ['B', 'B · decoded'],
          ['X', 'X'],
        ]}
        value={letter}
        onChange={setLetter}
      />
      <div class="inline">
        {over ? (
          <Button onClick={() => setAnswers([])}>Start again</Button>
        ) : (
          <>
            <Button onClick={() => answer('original')}>X is A</Button>
            <Button onClick={() => answer('decoded')}>X is B</Button>
          </>
        )}
      </div>
      <p class="trials" aria-hidden="true">
        {Array.from({ length: TRIALS }, (_, index) => (
          <i class={index >= answers.length ? '' : !over ? 'done' : answers[index] ? 'right' : 'wrong'} />
        ))}
      </p>
      <p class="verdict" role="status">
        {over
          ? verdictOn(answers.filter(Boolean).length)
          : `Trial ${answers.length + 1} of ${TRIALS}: which of the two is X? The keys A, B and X switch.`}
      </p>
    </div>
  );
}
