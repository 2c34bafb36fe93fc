import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { Icon, type IconName } from './icons.js';

interface ButtonProps {
  readonly icon?: IconName;
  readonly kind?: 'primary' | 'danger';
  /** Makes it a toggle. */
  readonly pressed?: boolean;
  readonly disabled?: boolean;
  readonly onClick: () => void;
  readonly children: ComponentChildren;
}

export const Button = ({ icon, kind, pressed, disabled, onClick, children }: ButtonProps): VNode => (
  <button type="button" class={`button ${kind ?? ''}`} aria-pressed={pressed} disabled={disabled} onClick={onClick}>
    {icon && <Icon name={icon} />}
    {children}
  </button>
);

interface ChoiceProps<Value> {
  readonly label: string;
  /** `cards` gives each option room for a description. */
  readonly look?: 'segments' | 'cards';
  readonly hideLabel?: boolean;
  readonly options: readonly (readonly [Value, ComponentChildren])[];
  readonly value: Value;
  readonly onChange: (value: Value) => void;
}

/** Radio buttons underneath, so the arrow keys work. */
export function Choice<Value>({ label, look, hideLabel, options, value, onChange }: ChoiceProps<Value>): VNode {
  const name = useId();
  return (
    <fieldset>
      <legend class={hideLabel ? 'unseen' : 'label'}>{label}</legend>
      <div class={`choice ${look ?? 'segments'}`}>
        {options.map(([option, content]) => (
          <label key={String(option)}>
            <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
            {content}
          </label>
        ))}
      </div>
    </fieldset>
  );
}

interface SliderProps {
  readonly label: string;
  /** For screen readers, where several sliders have one label. */
  readonly fullLabel?: string;
  readonly text: string;
  readonly min: number;
  readonly max: number;
  readonly step?: number;
  readonly value: number;
  /** Where a double click puts it. */
  readonly rest?: number;
  readonly onChange: (value: number) => void;
}

export function Slider({ label, fullLabel, text, min, max, step, value, rest, onChange }: SliderProps): VNode {
  return (
    <label class="slider">
      <span class="label">{label}</span>
      <span class="value">{text}</span>
      <input
        type="range"
        {...{ min, max, step, value }}
        aria-label={fullLabel ?? label}
        aria-valuetext={text}
        onInput={(event) => onChange(event.currentTarget.valueAsNumber)}
        onDblClick={() => rest !== undefined && onChange(rest)}
      />
    </label>
  );
}

interface NoticeProps {
  readonly title: string;
  readonly tone?: 'error' | 'warning';
  readonly action?: ComponentChildren;
  readonly children: ComponentChildren;
}

export const Notice = ({ title, tone = 'error', action, children }: NoticeProps): VNode => (
  <div class={`notice ${tone}`} role="alert">
    <Icon name="alert" />
    <div>
      <strong>{title}</strong>
      <p>{children}</p>
      {action}
    </div>
  </div>
);

export function Card({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </section>
  );
}

export const Figures = ({ figures }: { figures: Record<string, string> }): VNode => (
  <dl class="figures">
    {Object.entries(figures).map(([name, value]) => (
      <div key={name}>
        <dt>{name}</dt>
        <dd>{value}</dd>
      </div>
    ))}
  </dl>
);

export interface Part {
  readonly name: string;
  readonly amount: number;
  readonly text: string;
}

const colourOf = (index: number): string => `var(--part-${index % 7})`;

/** A bar of coloured parts, whose full width stands for `scale`, and its legend. Children lie over the bar. */
export function Breakdown(props: { parts: readonly Part[]; scale: number; children?: ComponentChildren }): VNode {
  const { parts, scale, children } = props;
  return (
    <>
      <div class="stack" aria-hidden="true">
        <div>
          {parts.map(({ name, amount }, index) => (
            <i key={name} style={{ width: `${(100 * amount) / scale}%`, background: colourOf(index) }} />
          ))}
        </div>
        {children}
      </div>
      <dl class="legend">
        {parts.map(({ name, text }, index) => (
          <div key={name}>
            <dt>
              <i style={{ background: colourOf(index) }} />
              {name}
            </dt>
            <dd>{text}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}
